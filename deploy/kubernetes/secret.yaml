# Replace both values, as with `openssl rand -hex 24`. The servers refuse to start with these, which have spaces.
# Put a letter first in the second, since nats-server reads a value that starts with a digit as a number.
apiVersion: v1
kind: Secret
metadata:
  name: sweepjoin
stringData:
  token: replace me
  nats-token: replace me too
