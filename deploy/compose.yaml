# The agent and its broker. docs/guides/operations.md says how to make ./secrets and ./plant first.
services:
  replan:
    build: {context: .., dockerfile: deploy/Dockerfile}
    image: replan
    restart: unless-stopped
    depends_on: [mosquitto]
    env_file: secrets/agent.env  # the client id; a copy of this service needs a file of its own
    environment:
      REPLAN_CONFIG: /config/replan.toml
      REPLAN_BROKER: mqtts://mosquitto:8883
      REPLAN_MQTT_USERNAME: agent
      REPLAN_MQTT_PASSWORD_FILE: /run/secrets/agent.password
      REPLAN_MQTT_CA_FILE: /run/secrets/ca.pem
      REPLAN_HTTP: 0.0.0.0:8080
      REPLAN_WEB_PLANNER_TOKEN_FILE: /run/secrets/planner.token
      REPLAN_WEB_OPERATOR_TOKEN_FILE: /run/secrets/operator.token
      REPLAN_WEB_VIEWER_TOKEN_FILE: /run/secrets/viewer.token
    secrets: [agent.password, ca.pem, planner.token, operator.token, viewer.token]
    volumes:
      - ./plant:/config:ro
      - state:/data
    ports:
      - 127.0.0.1:8080:8080  # plain HTTP; for other computers put a TLS proxy here and set REPLAN_WEB_HOSTS
    read_only: true
    tmpfs: [/tmp]
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    stop_grace_period: 30s
    logging: &logging
      driver: local

  mosquitto:
    image: eclipse-mosquitto:2.0
    restart: unless-stopped
    user: "1883:1883"
    working_dir: /mosquitto/data  # where it saves its sessions
    volumes:
      - ./mosquitto/mosquitto.conf:/mosquitto/config/mosquitto.conf:ro
      - ./mosquitto/acl:/etc/mosquitto/acl:ro
      - ./secrets/passwd:/etc/mosquitto/passwd:ro
      - ./secrets/ca.pem:/etc/mosquitto/certs/ca.pem:ro
      - ./secrets/broker.pem:/etc/mosquitto/certs/broker.pem:ro
      - ./secrets/broker.key:/etc/mosquitto/certs/broker.key:ro
      - sessions:/mosquitto/data
    ports:
      - 8883:8883
      - 8884:8884
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    stop_grace_period: 30s
    logging: *logging

volumes:
  state:
  sessions:

secrets:
  agent.password: {file: secrets/agent.password}
  ca.pem: {file: secrets/ca.pem}
  planner.token: {file: secrets/planner.token}
  operator.token: {file: secrets/operator.token}
  viewer.token: {file: secrets/viewer.token}
