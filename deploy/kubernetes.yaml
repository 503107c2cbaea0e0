# Identical nodes on one PostgreSQL database. First push the image, put its name below, and make the secret:
#   kubectl create secret generic dchkd --from-literal=db=postgres://...
# With no DCHKD_WRITE_TOKEN, a node tells its status only inside its pod: kubectl exec POD -- dchkd status
apiVersion: apps/v1
kind: Deployment
metadata:
  name: dchkd
spec:
  replicas: 3
  strategy: { rollingUpdate: { maxUnavailable: 0, maxSurge: 1 } }
  selector: { matchLabels: { app.kubernetes.io/name: dchkd } }
  template:
    metadata:
      labels: { app.kubernetes.io/name: dchkd }
      annotations: { prometheus.io/scrape: 'true', prometheus.io/port: '9715' }
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext: { runAsNonRoot: true, seccompProfile: { type: RuntimeDefault } }
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector: { matchLabels: { app.kubernetes.io/name: dchkd } }
      containers:
        - name: dchkd
          image: dchkd:0.1.0
          env:
            - name: DCHKD_DB
              valueFrom: { secretKeyRef: { name: dchkd, key: db } }
          ports:
            - { name: lwz, containerPort: 7150, protocol: UDP }
            - { name: beep, containerPort: 7020 }
            - { name: http, containerPort: 8715 }
            - { name: admin, containerPort: 9715 }
          # The admin port is up before the data loads, so a long load needs no startup probe.
          livenessProbe: { httpGet: { path: /healthz, port: admin }, timeoutSeconds: 5, failureThreshold: 6 }
          # Not /readyz: one stale zone would take every pod out at once. DchkdZoneOffSale alerts on the zone.
          readinessProbe: { httpGet: { path: /loadedz, port: admin }, periodSeconds: 5 }
          # Lets the load balancer stop sending before the node stops answering.
          lifecycle: { preStop: { exec: { command: [sleep, '10'] } } }
          resources:
            requests: { cpu: '1', memory: 256Mi }
            limits: { memory: 1Gi }
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: { drop: [ALL] }
          # The state of files, such as price lists. The names of the database need none.
          volumeMounts: [{ name: state, mountPath: /data }]
      volumes: [{ name: state, emptyDir: {} }]
---
apiVersion: v1
kind: Service
metadata:
  name: dchkd
spec:
  type: LoadBalancer
  # Keeps source addresses, which the rate limiter goes by.
  externalTrafficPolicy: Local
  selector: { app.kubernetes.io/name: dchkd }
  ports:
    - { name: lwz, port: 715, targetPort: lwz, protocol: UDP }
    - { name: beep, port: 702, targetPort: beep, protocol: TCP }
---
# For an ingress. Name the ingress's network in DCHKD_TRUSTED_PROXIES.
apiVersion: v1
kind: Service
metadata:
  name: dchkd-http
spec:
  selector: { app.kubernetes.io/name: dchkd }
  ports: [{ name: http, port: 80, targetPort: http }]
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: dchkd
spec:
  maxUnavailable: 1
  selector: { matchLabels: { app.kubernetes.io/name: dchkd } }
