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
