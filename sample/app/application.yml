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

leaven:
  mail:
    transport: auto # the inbox, until leaven.mail.host is set
    from: Leaven sample <sample@example.test>
    attachment-folder: resources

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
