apiVersion: apps/v1
kind: Deployment
metadata:
  name: llq-edge
spec:
  replicas: 3
  minReadySeconds: 10
  strategy:
    rollingUpdate: {maxSurge: 1, maxUnavailable: 0}
  selector:
    matchLabels:
      app.kubernetes.io/name: llq-gateway
      app.kubernetes.io/component: edge
  template:
    metadata:
      labels:
        app.kubernetes.io/name: llq-gateway
        app.kubernetes.io/component: edge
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
              app.kubernetes.io/component: edge
      containers:
        - name: gateway
          image: llq-gateway
          env:
            # With this much heap, the serial collector's pauses would be long.
            - {name: JAVA_OPTS, value: '-XX:MaxRAMPercentage=60 -XX:+UseG1GC'}
          ports:
            - {name: llq, containerPort: 5352, protocol: UDP}
            - {name: llq-tcp, containerPort: 5352}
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
            # The load balancer stops sending new clients meanwhile.
            preStop:
              exec:
                command: [sleep, '10']
          resources:
            requests: {cpu: '1', memory: 2Gi}
            limits: {memory: 2Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: settings, mountPath: /etc/llq-gateway, readOnly: true}
            - {name: tls, mountPath: /etc/llq-tls, readOnly: true}
            - {name: hub-ca, mountPath: /etc/llq-hub-ca, readOnly: true}
            - {name: state, mountPath: /var/lib/llq-gateway}
            - {name: natives, mountPath: /tmp}
      volumes:
        - name: settings
          configMap: {name: llq-edge}
        - name: tls
          # `optional: false` is the default, but podman 4.3 crashes without it.
          secret: {secretName: llq-edge-tls, optional: false}
        # The hubs' certificate, without its key.
        - name: hub-ca
          secret:
            secretName: llq-hub-tls
            optional: false
            items: [{key: tls.crt, path: tls.crt}]
        # LLQs outlive a restart of the container. A new pod has a new address, to which
        # the old clients are not sent, so a persistent volume would gain nothing.
        - name: state
          emptyDir: {}
        - name: natives
          emptyDir: {}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: llq-edge
spec:
  maxUnavailable: 1
  selector:
    matchLabels:
      app.kubernetes.io/name: llq-gateway
      app.kubernetes.io/component: edge
---
apiVersion: v1
kind: Service
metadata:
  name: llq-edges
spec:
  type: LoadBalancer
  # Keeps the clients' addresses, which the access list and the limits need.
  externalTrafficPolicy: Local
  # An LLQ lives on one edge, so every datagram of a client must reach that edge.
  sessionAffinity: ClientIP
  sessionAffinityConfig:
    clientIP: {timeoutSeconds: 10800}
  selector:
    app.kubernetes.io/name: llq-gateway
    app.kubernetes.io/component: edge
  ports:
    - {name: llq, port: 5352, protocol: UDP, targetPort: llq}
    - {name: llq-tcp, port: 5352, targetPort: llq-tcp}
    - {name: push, port: 853, targetPort: push}
