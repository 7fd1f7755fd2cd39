import { DataSize, Duration, FilePath, properties, type Resolved, Secret, Type } from 'leaven'

const list = (description: string, values: string[] = []) =>
  Type.Array(Type.String(), { default: values, description })
const flag = (value: boolean, description: string) => Type.Boolean({ default: value, description })
const file = (description: string) => Type.Optional(FilePath({ description }))

export const ServerProperties = properties('server', {
  port: Type.Integer({
    default: 8080,
    minimum: 0,
    maximum: 65_535,
    description: 'The port to listen on. 0 picks a free one.',
  }),
  address: Type.String({
    default: '0.0.0.0',
    description: 'The address to listen on. The default is every IPv4 interface; `::` adds IPv6.',
  }),
  contextPath: Type.String({
    default: '',
    description: 'A prefix for every path, such as `/api`. Also `server.servlet.context-path`.',
  }),
  shutdown: Type.Enum(['graceful', 'immediate'], {
    default: 'graceful',
    description: 'Whether requests in flight may finish at shutdown.',
  }),
  maxHttpRequestHeaderSize: DataSize({
    default: '8KB',
    description: 'The most that the URL and headers of a request may take.',
  }),
  maxHttpRequestBodySize: DataSize({
    default: '1MB',
    description: 'The largest body. Uploads have their own limits, under `leaven.multipart`.',
  }),
  requestTimeout: Duration({
    default: '30s',
    description: 'How long a client may take to send a whole request. Handlers are not limited.',
  }),
  keepAliveTimeout: Duration({
    default: '72s',
    description: "How long an idle connection stays open. Keep it above the load balancer's.",
  }),
  forwardHeadersStrategy: Type.Optional(
    Type.Enum(['none', 'native', 'framework'], {
      description:
        '`native` and `framework` believe `X-Forwarded-*` from private addresses, unless ' +
        '`server.forwarded.*` says whom to believe. `none` believes nobody.',
    }),
  ),
  forwarded: Type.Object({
    hops: Type.Optional(
      Type.Integer({ minimum: 0, description: 'The number of proxies in front of the server.' }),
    ),
    trustedProxies: list('The addresses or CIDR ranges of the proxies in front of the server.'),
  }),
  http2: Type.Object({
    enabled: flag(false, 'Whether to speak HTTP/2: with TLS beside HTTP/1.1, without it alone.'),
  }),
  compression: Type.Object({
    enabled: flag(false, 'Whether responses are compressed for clients that accept it.'),
    minResponseSize: DataSize({
      default: '2KB',
      description: 'Smaller ones are sent as they are.',
    }),
    mimeTypes: list('The types that are compressed.', [
      'text/html',
      'text/xml',
      'text/plain',
      'text/css',
      'text/javascript',
      'application/javascript',
      'application/json',
      'application/xml',
    ]),
    additionalMimeTypes: list('More types to compress.'),
  }),
  ssl: Type.Object({
    enabled: Type.Optional(
      Type.Boolean({ description: 'Whether to serve HTTPS. On once any `server.ssl.*` is set.' }),
    ),
    certificate: file('The PEM certificate chain: a file, or the text itself.'),
    certificatePrivateKey: Type.Optional(
      Secret({ description: 'Its PEM private key: a file, or the text itself.' }),
    ),
    keyPassword: Type.Optional(Secret({ description: 'The password of the private key.' })),
    keyStore: file('A PKCS12 file with the certificate and key, instead of PEM.'),
    keyStorePassword: Type.Optional(Secret({ description: 'The password of the key store.' })),
    keyStoreType: Type.Optional(Type.Enum(['PKCS12'], { description: 'The only type there is.' })),
    bundle: Type.Optional(Type.String({ description: 'Refused: name the files themselves.' })),
    clientAuth: Type.Optional(
      Type.Enum(['none', 'want', 'need'], {
        description: 'Whether clients are asked for a certificate, or must have one.',
      }),
    ),
    trustCertificate: file('The PEM certificates that sign those of clients.'),
    enabledProtocols: Type.Optional(
      Type.Array(Type.Enum(['TLSv1.2', 'TLSv1.3']), { description: 'Unset, both are enabled.' }),
    ),
    ciphers: Type.Optional(
      Type.Array(Type.String(), { description: "The cipher suites, by OpenSSL's names." }),
    ),
  }),
})

export const WebProperties = properties('leaven.web', {
  checkResponses: Type.Optional(
    Type.Boolean({
      description:
        'Whether a response that breaks its schema is a 500. Unset, it is in `dev` and `test`.',
    }),
  ),
  requestContext: flag(
    false,
    "Whether beans' loggers name the request even if no bean injects `RequestContext`.",
  ),
  cors: Type.Object({
    allowedOrigins: list('The origins whose pages may call, or `*`. CORS is off without any.'),
    allowedOriginPatterns: list('Origins with a wildcard, such as `https://*.example.com`.'),
    allowedMethods: list('The methods that they may use.', [
      'GET',
      'HEAD',
      'POST',
      'PUT',
      'PATCH',
      'DELETE',
    ]),
    allowedHeaders: list('The headers that they may send.', ['*']),
    exposedHeaders: list('The response headers that they may read.'),
    allowCredentials: flag(false, 'Whether they may send cookies. Refused with the origin `*`.'),
    maxAge: Duration({ default: '30m', description: 'How long a browser keeps a preflight.' }),
  }),
  securityHeaders: Type.Object({
    enabled: flag(false, "Whether responses get Helmet's protective headers."),
    contentSecurityPolicy: Type.Optional(
      Type.String({ description: "A policy instead of Helmet's. Empty, none is sent." }),
    ),
    hstsMaxAge: Duration({
      default: '365d',
      description: 'How long browsers insist on HTTPS. With 0, they are not told to.',
    }),
    frameOptions: Type.Enum(['deny', 'sameorigin'], {
      default: 'sameorigin',
      description: 'Who may show the pages in a frame.',
    }),
  }),
  rateLimit: Type.Object({
    enabled: Type.Optional(
      Type.Boolean({ description: 'Whether requests are limited. On once `max` is set.' }),
    ),
    max: Type.Optional(
      Type.Integer({
        minimum: 1,
        description: 'The requests that one client may make in a window. Unset, it is 1000.',
      }),
    ),
    timeWindow: Duration({ default: '1m', description: 'The length of a window.' }),
    allowList: list('The addresses of clients that are not limited.'),
  }),
  static: Type.Object({
    enabled: flag(true, 'Whether the files of the folder are served, if it exists.'),
    location: Type.Optional(FilePath({ description: 'The folder, instead of `public`.' })),
    maxAge: Duration({ default: 0, description: 'How long clients keep a file without asking.' }),
  }),
})

export const MultipartProperties = properties('leaven.multipart', {
  enabled: Type.Optional(
    Type.Boolean({
      description:
        'Unset, routes whose body has an `Upload` take multipart forms. `true` lets every route ' +
        'stream them with `request.parts()`, and `false` refuses them all.',
    }),
  ),
  maxFileSize: DataSize({ default: '1MB', description: 'The largest file.' }),
  maxRequestSize: DataSize({ default: '10MB', description: 'The largest form, with all files.' }),
  maxParts: Type.Integer({ default: 1000, description: 'The most fields and files in a form.' }),
})

export type ServerSettings = Resolved<typeof ServerProperties>
export type WebSettings = Resolved<typeof WebProperties>
export type MultipartSettings = Resolved<typeof MultipartProperties>
