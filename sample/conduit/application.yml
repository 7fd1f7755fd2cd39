# yaml-language-server: $schema=../../docs/application.schema.json
server:
  address: 127.0.0.1

leaven:
  security:
    scheme: Token
    public-paths: [/v3/api-docs, /swagger-ui/**]
    jwt:
      # Until LEAVEN_SECURITY_JWT_SECRET is set. A restart then signs everyone out.
      random-secret: true
      ttl: 7d
  web:
    cors:
      # The front ends are served from elsewhere, and send no cookies.
      allowed-origins: '*'
  orm:
    camel-case: true
  cache:
    caches:
      tags: { time-to-live: 1m }
