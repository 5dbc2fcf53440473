# This machine's cores.
backend: local
jobs: -1
