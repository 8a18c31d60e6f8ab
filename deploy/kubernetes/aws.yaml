# A patch of the edges' Service for the AWS Load Balancer Controller. docs/fleet.md says how to use it.
apiVersion: v1
kind: Service
metadata:
  name: llq-edges
  annotations:
    service.beta.kubernetes.io/aws-load-balancer-scheme: internal
    service.beta.kubernetes.io/aws-load-balancer-nlb-target-type: ip
    # Port 5352 takes both UDP and TCP.
    service.beta.kubernetes.io/aws-load-balancer-enable-tcp-udp-listener: 'true'
    # The balancer keeps a client on one edge, in place of sessionAffinity, and keeps its address.
    service.beta.kubernetes.io/aws-load-balancer-target-group-attributes: stickiness.enabled=true,stickiness.type=source_ip,preserve_client_ip.enabled=true
spec:
  loadBalancerClass: service.k8s.aws/nlb
  sessionAffinity: None
  sessionAffinityConfig: null
