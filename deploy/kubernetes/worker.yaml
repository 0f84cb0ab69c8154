apiVersion: apps/v1
kind: Deployment
metadata:
  name: sweepjoin-worker
spec:
  replicas: 2
  # All servers run one release, so old and new workers cannot serve side by side.
  strategy: { type: Recreate }
  selector:
    matchLabels: { app: sweepjoin-worker }
  template:
    metadata:
      labels: { app: sweepjoin-worker }
    spec:
      enableServiceLinks: false
      automountServiceAccountToken: false
      securityContext: { runAsNonRoot: true, fsGroup: 1000 }
      terminationGracePeriodSeconds: 40
      containers:
        - name: worker
          image: sweepjoin
          imagePullPolicy: IfNotPresent
          args: [worker, --listen, "0.0.0.0:7401", --advertise, $(POD_IP), --http, "0.0.0.0:7480"]
          env:
            - { name: POD_IP, valueFrom: { fieldRef: { fieldPath: status.podIP } } }
            - { name: SWEEPJOIN_TOKEN, valueFrom: { secretKeyRef: { name: sweepjoin, key: token } } }
            - { name: NATS_TOKEN, valueFrom: { secretKeyRef: { name: sweepjoin, key: nats-token } } }
            - name: SWEEPJOIN_NATS
              value: nats://$(NATS_TOKEN)@sweepjoin-nats-0.sweepjoin-nats:4222,sweepjoin-nats-1.sweepjoin-nats:4222,sweepjoin-nats-2.sweepjoin-nats:4222
            - { name: SWEEPJOIN_COORDINATOR, value: "sweepjoin-coordinator:7400" }
            - { name: SWEEPJOIN_DATA_ROOT, value: /data }
            - { name: TMPDIR, value: /spill }
            # Keep these two in step with the resources below.
            - { name: SWEEPJOIN_THREADS, value: "4" }
            - { name: SWEEPJOIN_MEMORY, value: 12GB }
          readinessProbe:
            httpGet: { path: /readyz, port: 7480 }
          livenessProbe:
            httpGet: { path: /healthz, port: 7480 }
            timeoutSeconds: 10
            failureThreshold: 6
          resources:
            requests: { cpu: "4", memory: 16Gi }
            limits: { memory: 16Gi }
          securityContext: { readOnlyRootFilesystem: true, allowPrivilegeEscalation: false }
          volumeMounts:
            - { name: data, mountPath: /data, readOnly: true }
            - { name: spill, mountPath: /spill }
      volumes:
        # For cluster:// paths, put a volume here that every worker can read, such as a ReadOnlyMany claim.
        - { name: data, emptyDir: {} }
        # What does not fit in memory, and copies of inputs. A full claim fails one job, where an emptyDir would evict the pod.
        - name: spill
          ephemeral:
            volumeClaimTemplate:
              spec:
                accessModes: [ReadWriteOnce]
                resources:
                  requests: { storage: 100Gi }
