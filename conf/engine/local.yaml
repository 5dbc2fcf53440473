# This machine's cores: all of them where the work is worth it, or always a given number of `jobs`.
backend: local
jobs: -1
