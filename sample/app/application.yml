# yaml-language-server: $schema=../../docs/application.schema.json
server:
  address: 127.0.0.1

hello:
  name: xiaoming
  address: beijing
  prefix: 'Hello, '
  suffix: '!'

id:
  worker-id: 1

# Everything is open here, because the sample listens on loopback only.
management:
  endpoints:
    web:
      exposure:
        include: '*'
  endpoint:
    health:
      show-details: always
    env:
      show-values: always
    configprops:
      show-values: always
