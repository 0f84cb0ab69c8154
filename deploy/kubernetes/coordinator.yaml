# Two coordinators. Only the one that leads is ready, so the service always leads to it.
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
  # A rolling update would wait for ever for a standby to get ready.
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
          args: [coordinator, --listen, "0.0.0.0:7400", --http, "0.0.0.0:7480", --replicas, "3"]
          env:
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
