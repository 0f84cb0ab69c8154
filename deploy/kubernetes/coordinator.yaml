# Two coordinators. With --advertise the standby passes calls on to the leader, so both are ready and either will do.
# On a network with only IPv6, write [::] for 0.0.0.0, in the other files too.
apiVersion: v1
kind: Service
metadata:
  name: sweepjoin-coordinator
spec:
  selector: { app: sweepjoin-coordinator }
  ports:
    - { name: grpc, port: 7400 }
    - { name: http, port: 7480 }
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: sweepjoin-coordinator
spec:
  replicas: 2
  # All servers run one release, so old and new coordinators cannot serve side by side.
  strategy: { type: Recreate }
  selector:
    matchLabels: { app: sweepjoin-coordinator }
  template:
    metadata:
      labels: { app: sweepjoin-coordinator }
    spec:
      # The variables that Kubernetes makes for services would start with SWEEPJOIN_, as options do.
      enableServiceLinks: false
      automountServiceAccountToken: false
      securityContext: { runAsNonRoot: true }
      containers:
        - name: coordinator
          image: sweepjoin
          imagePullPolicy: IfNotPresent
          # Keep --max-store under half of the max_file_store in nats.yaml. Nodes that pass that can free nothing.
          args:
            [
              coordinator,
              --listen,
              "0.0.0.0:7400",
              --advertise,
              $(POD_IP),
              --http,
              "0.0.0.0:7480",
              --replicas,
              "3",
              --max-store,
              35GB,
            ]
          env:
            - { name: POD_IP, valueFrom: { fieldRef: { fieldPath: status.podIP } } }
            - { name: SWEEPJOIN_TOKEN, valueFrom: { secretKeyRef: { name: sweepjoin, key: token } } }
            - { name: NATS_TOKEN, valueFrom: { secretKeyRef: { name: sweepjoin, key: nats-token } } }
            - name: SWEEPJOIN_NATS
              value: nats://$(NATS_TOKEN)@sweepjoin-nats-0.sweepjoin-nats:4222,sweepjoin-nats-1.sweepjoin-nats:4222,sweepjoin-nats-2.sweepjoin-nats:4222
          readinessProbe:
            httpGet: { path: /readyz, port: 7480 }
            periodSeconds: 2
          livenessProbe:
            httpGet: { path: /healthz, port: 7480 }
            timeoutSeconds: 10
            failureThreshold: 6
          resources:
            requests: { cpu: "1", memory: 1Gi }
            limits: { memory: 1Gi }
          securityContext: { readOnlyRootFilesystem: true, allowPrivilegeEscalation: false }
