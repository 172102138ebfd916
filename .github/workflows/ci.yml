name: CI

on: [push, pull_request]

jobs:
  wheels:
    runs-on: ubuntu-24.04
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v4
      - run: sudo apt-get update && sudo apt-get install -y python3-venv python3-tk
      - uses: mamba-org/setup-micromamba@v2
      - run: sudo env CONDA="$(command -v micromamba)" bash .ci/run

  ros:
    runs-on: ubuntu-24.04
    timeout-minutes: 60
    strategy:
      fail-fast: false
      matrix:
        distribution: [humble, jazzy, kilted]
    container:
      image: ros:${{ matrix.distribution }}
      options: --shm-size 1g
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/checkout@v4
        with:
          path: src/distopt_ros
      - name: Install the dependencies
        run: |
          apt-get update
          rosdep update --rosdistro ${{ matrix.distribution }}
          rosdep install -y --from-paths src --ignore-src --rosdistro ${{ matrix.distribution }}
      - name: Build and test
        run: |
          source /opt/ros/${{ matrix.distribution }}/setup.bash
          colcon build
          source install/setup.bash
          ros2 launch distopt_ros rendezvous.launch.py --show-args
          colcon test --event-handlers console_direct+ --return-code-on-test-failure
