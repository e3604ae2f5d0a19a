name: test

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  image:
    runs-on: ubuntu-24.04
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v4
      - name: Build the image
        run: docker build --tag simmerx .
      - name: Check the installation
        run: docker run --rm --shm-size 1g simmerx simmerx doctor
      - name: Lint and test
        run: docker run --rm --shm-size 1g --env CI simmerx .ci/run
      - name: Test the lower bounds
        run: docker run --rm --shm-size 1g --env CI simmerx make test-oldest
      - name: Solve the pan on two ranks
        run: docker run --rm --shm-size 1g simmerx mpiexec -n 2 simmerx run examples/pan.toml
