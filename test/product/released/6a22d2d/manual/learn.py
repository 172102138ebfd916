from distopt_ros import load_model, simulate

simulate("sine").save("fit")
print(load_model("fit").predict([0.0, 0.5]))
