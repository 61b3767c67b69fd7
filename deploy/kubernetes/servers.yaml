---
# Every server mounts it, so its file system must honour flock between nodes, as NFS 4 does.
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: surefoot-state
spec:
  accessModes: [ReadWriteMany]
  resources:
    requests: {storage: 200Gi}
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: surefoot-server
spec:
  replicas: 2
  strategy:
    rollingUpdate: {maxUnavailable: 0, maxSurge: 1}
  selector:
    matchLabels: {app: surefoot-server}
  template:
    metadata:
      labels: {app: surefoot-server}
      annotations:
        prometheus.io/scrape: "true"
        prometheus.io/port: "9464"
    spec:
      terminationGracePeriodSeconds: 45
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        runAsGroup: 10001
        fsGroup: 10001
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: server
          image: surefoot:0.1.0
          args:
            - --tls-cert=/etc/surefoot/tls.crt
            - --tls-key=/etc/surefoot/tls.key
            - --tokens=/etc/surefoot/tokens
            - --retain-gb=160
            - --icp-threads=2
            # Long enough for the proxy to see in DNS that this server is leaving.
            - --drain=15
          ports:
            - {name: grpc, containerPort: 50051}
            - {name: metrics, containerPort: 9464}
          # Kubernetes' gRPC probe cannot speak TLS.
          readinessProbe:
            tcpSocket: {port: grpc}
            periodSeconds: 2
          livenessProbe:
            httpGet: {port: metrics, path: /metrics}
            periodSeconds: 10
            timeoutSeconds: 5
          resources:
            requests: {cpu: "2", memory: 2Gi}
            limits: {memory: 4Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: state, mountPath: /var/lib/surefoot}
            - {name: secrets, mountPath: /etc/surefoot, readOnly: true}
            - {name: uploads, mountPath: /tmp}
      volumes:
        - name: state
          persistentVolumeClaim: {claimName: surefoot-state}
        - name: secrets
          secret: {secretName: surefoot-server}
        - name: uploads
          emptyDir: {}
---
apiVersion: v1
kind: Service
metadata:
  name: surefoot-servers
spec:
  clusterIP: None
  selector: {app: surefoot-server}
  ports:
    - {name: grpc, port: 50051}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: surefoot-server
spec:
  maxUnavailable: 1
  selector:
    matchLabels: {app: surefoot-server}
