---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: surefoot-proxy
spec:
  # Two would fill their slots from DNS in different orders, and send a session to different servers.
  replicas: 1
  selector:
    matchLabels: {app: surefoot-proxy}
  template:
    metadata:
      labels: {app: surefoot-proxy}
    spec:
      # Streams never end by themselves, and clients resume, so there is little to wait for.
      terminationGracePeriodSeconds: 5
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        runAsGroup: 10001
        fsGroup: 10001
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: haproxy
          image: haproxy:2.6
          env:
            - name: NAMESPACE
              valueFrom:
                fieldRef: {fieldPath: metadata.namespace}
            - {name: SUREFOOT_BIND, value: ":50051"}
            - {name: SUREFOOT_TLS, value: /etc/surefoot}
            - name: SUREFOOT_SERVICE
              value: surefoot-servers.$(NAMESPACE).svc.cluster.local:50051
          args: [-f, /usr/local/etc/haproxy/haproxy.cfg, -n, "4096"]
          ports:
            - {name: grpc, containerPort: 50051}
          readinessProbe:
            tcpSocket: {port: grpc}
            periodSeconds: 2
          livenessProbe:
            tcpSocket: {port: grpc}
          resources:
            requests: {cpu: 500m, memory: 256Mi}
            limits: {memory: 1Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: config, mountPath: /usr/local/etc/haproxy, readOnly: true}
            - {name: secrets, mountPath: /etc/surefoot, readOnly: true}
      volumes:
        - name: config
          configMap: {name: surefoot-proxy}
        - name: secrets
          secret: {secretName: surefoot-proxy}
---
apiVersion: v1
kind: Service
metadata:
  name: surefoot
spec:
  selector: {app: surefoot-proxy}
  ports:
    - {name: grpc, port: 50051}
