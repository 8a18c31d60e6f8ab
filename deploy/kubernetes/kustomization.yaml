apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization

resources:
  - hubs.yaml
  - edges.yaml

# A change of settings gives the map a new name, which rolls the pods.
configMapGenerator:
  - name: llq-hub
    files: [hub/llq-gateway.yaml]
  - name: llq-edge
    files: [edge/llq-gateway.yaml]

images:
  - name: llq-gateway
    newTag: 0.1.0
