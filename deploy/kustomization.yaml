---
# kubectl apply -k deploy, after making the secrets that docs/operations.md names.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - kubernetes/servers.yaml
  - kubernetes/proxy.yaml
configMapGenerator:
  - name: surefoot-proxy
    files: [haproxy.cfg]
