# A Dask cluster: the scheduler at `address`, or else `jobs` new workers on this machine.
backend: dask
address: null
jobs: -1
