"""What every layer uses: the error for bad input, limits, schemas and linear algebra."""
