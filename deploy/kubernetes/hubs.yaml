apiVersion: apps/v1
kind: Deployment
metadata:
  name: llq-hub
spec:
  replicas: 3
  minReadySeconds: 10
  strategy:
    rollingUpdate: {maxSurge: 1, maxUnavailable: 0}
  selector:
    matchLabels:
      app.kubernetes.io/name: llq-gateway
      app.kubernetes.io/component: hub
  template:
    metadata:
      labels:
        app.kubernetes.io/name: llq-gateway
        app.kubernetes.io/component: hub
    spec:
      automountServiceAccountToken: false
      # Otherwise a Service named llq-gateway would set LLQ_GATEWAY_* variables.
      enableServiceLinks: false
      terminationGracePeriodSeconds: 45
      securityContext:
        runAsNonRoot: true
        runAsUser: 10053
        runAsGroup: 10053
        fsGroup: 10053
        seccompProfile: {type: RuntimeDefault}
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels:
              app.kubernetes.io/name: llq-gateway
              app.kubernetes.io/component: hub
      containers:
        - name: gateway
          image: llq-gateway
          ports:
            - {name: push, containerPort: 8853}
            - {name: http, containerPort: 9352}
          startupProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 1
            failureThreshold: 60
          readinessProbe:
            httpGet: {path: /readyz, port: http}
            periodSeconds: 2
            timeoutSeconds: 2
          livenessProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 10
            timeoutSeconds: 5
          lifecycle:
            # Edges look the Service up again meanwhile, and move their questions without a gap.
            preStop:
              exec:
                command: [sleep, '25']
          resources:
            requests: {cpu: '1', memory: 1Gi}
            limits: {memory: 1Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: settings, mountPath: /etc/llq-gateway, readOnly: true}
            - {name: tls, mountPath: /etc/llq-tls, readOnly: true}
            - {name: natives, mountPath: /tmp}
      volumes:
        - name: settings
          configMap: {name: llq-hub}
        - name: tls
          # `optional: false` is the default, but podman 4.3 crashes without it.
          secret: {secretName: llq-hub-tls, optional: false}
        - name: natives
          emptyDir: {}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: llq-hub
spec:
  maxUnavailable: 1
  selector:
    matchLabels:
      app.kubernetes.io/name: llq-gateway
      app.kubernetes.io/component: hub
---
# Headless: the name gives the address of every ready hub.
apiVersion: v1
kind: Service
metadata:
  name: llq-hubs
spec:
  clusterIP: None
  selector:
    app.kubernetes.io/name: llq-gateway
    app.kubernetes.io/component: hub
  ports:
    - {name: push, port: 8853, targetPort: push}
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: llq-hub
spec:
  podSelector:
    matchLabels:
      app.kubernetes.io/name: llq-gateway
      app.kubernetes.io/component: hub
  policyTypes: [Ingress]
  ingress:
    - from:
        - podSelector:
            matchLabels:
              app.kubernetes.io/name: llq-gateway
              app.kubernetes.io/component: edge
      ports:
        - {port: push}
    - ports:
        - {port: http}
    # The legacy server's events, which may come long after a hub's last packet to it.
    - ports:
        - {protocol: UDP}
