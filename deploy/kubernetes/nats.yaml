# JetStream on three nodes, any one of which may fail.
apiVersion: v1
kind: ConfigMap
metadata:
  name: sweepjoin-nats
data:
  nats.conf: |
    server_name: $POD_NAME
    listen: "0.0.0.0:4222"
    http: "0.0.0.0:8222"
    authorization { token: $NATS_TOKEN }
    # Keep max_file_store below the claim at the end of this file. Without it, the limit shrinks with each restart.
    jetstream { store_dir: "/store", max_file_store: 80GB }
    cluster {
      name: sweepjoin
      listen: "0.0.0.0:6222"
      no_advertise: true
      routes: [
        "nats://sweepjoin-nats-0.sweepjoin-nats:6222"
        "nats://sweepjoin-nats-1.sweepjoin-nats:6222"
        "nats://sweepjoin-nats-2.sweepjoin-nats:6222"
      ]
    }
---
apiVersion: v1
kind: Service
metadata:
  name: sweepjoin-nats
spec:
  clusterIP: None
  # The nodes must find each other before any is ready.
  publishNotReadyAddresses: true
  selector: { app: sweepjoin-nats }
  ports:
    - { name: client, port: 4222 }
    - { name: routes, port: 6222 }
---
# The routes have no password, so only the nodes themselves may reach them.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: sweepjoin-nats
spec:
  podSelector:
    matchLabels: { app: sweepjoin-nats }
  ingress:
    - ports: [{ port: 4222 }]
    - ports: [{ port: 6222 }]
      from:
        - podSelector:
            matchLabels: { app: sweepjoin-nats }
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: sweepjoin-nats
spec:
  maxUnavailable: 1
  selector:
    matchLabels: { app: sweepjoin-nats }
---
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: sweepjoin-nats
spec:
  serviceName: sweepjoin-nats
  replicas: 3
  podManagementPolicy: Parallel
  selector:
    matchLabels: { app: sweepjoin-nats }
  template:
    metadata:
      labels: { app: sweepjoin-nats }
    spec:
      securityContext: { runAsNonRoot: true, runAsUser: 1000, fsGroup: 1000 }
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: { app: sweepjoin-nats }
      containers:
        - name: nats
          image: nats:2.10
          args: [--config, /etc/nats/nats.conf]
          env:
            - { name: POD_NAME, valueFrom: { fieldRef: { fieldPath: metadata.name } } }
            - { name: NATS_TOKEN, valueFrom: { secretKeyRef: { name: sweepjoin, key: nats-token } } }
          readinessProbe:
            httpGet: { path: /healthz, port: 8222 }
          livenessProbe:
            httpGet: { path: /varz, port: 8222 }
            failureThreshold: 6
          resources:
            requests: { cpu: "1", memory: 2Gi }
            limits: { memory: 2Gi }
          volumeMounts:
            - { name: config, mountPath: /etc/nats }
            - { name: store, mountPath: /store }
      volumes:
        - { name: config, configMap: { name: sweepjoin-nats } }
  volumeClaimTemplates:
    - metadata:
        name: store
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          requests: { storage: 100Gi }
