from distopt_ros import simulate

result = simulate("mixed_costs", {"network.loss": 0.2})
print(result.converged, result.error, result.settling_time)
print(result.trace.time.shape, result.trace.estimate.shape)  # (times,), (times, agents, dimension)
result.plot().savefig("lossy.png")
