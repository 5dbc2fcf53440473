# This machine's cores: all of them where the work is worth it, or always a given number of `jobs`.
backend: local
address: null # only for engine=dask
jobs: -1
