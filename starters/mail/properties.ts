import { DataSize, Duration, FilePath, properties, type Resolved, Secret, Type } from 'leaven'

const text = (description: string) => Type.Optional(Type.String({ description }))
const flag = (description: string) => Type.Optional(Type.Boolean({ description }))
const addresses = (description: string) => Type.Array(Type.String(), { default: [], description })
const count = (fallback: number, description: string) =>
  Type.Integer({ default: fallback, minimum: 1, description })
const time = (fallback: string, description: string) =>
  Duration({ default: fallback, minimum: '1ms', maximum: '24h', description })

export const MailProperties = properties('leaven.mail', {
  enabled: Type.Boolean({ default: true, description: 'Whether the starter may be on.' }),
  transport: Type.Enum(['smtp', 'inbox', 'auto'], {
    default: 'smtp',
    description:
      '`inbox` keeps messages in memory instead of sending them. `auto` is `inbox` unless a host is set.',
  }),
  host: text('The SMTP server. Setting it switches the starter on.'),
  port: Type.Optional(
    Type.Integer({
      minimum: 1,
      maximum: 65535,
      description: 'Defaults to 465 with `ssl.enabled`, to 587 with a `username`, and else to 25.',
    }),
  ),
  protocol: Type.Optional(
    Type.Enum(['smtp', 'smtps'], { description: '`smtps` is another way to set `ssl.enabled`.' }),
  ),
  username: text('The account to log in with.'),
  password: Type.Optional(Secret({ description: "The account's password." })),
  allowInsecureAuth: Type.Boolean({
    default: false,
    description: 'Whether the password may be sent over a connection that is not encrypted.',
  }),
  clientName: text("The name to greet the server with. Defaults to this machine's."),
  testConnection: Type.Boolean({
    default: false,
    description: 'Whether start-up connects and logs in, and fails if it cannot.',
  }),

  from: text('The sender of a message that names none. Defaults to `username`, if an address.'),
  replyTo: addresses('The `replyTo` of a message that has none.'),
  bcc: addresses('The `bcc` of a message that has none.'),
  attachmentFolder: Type.Optional(
    FilePath({ description: 'The folder whose files a message may name by `path`. Unset, none.' }),
  ),
  maxSize: DataSize({
    default: '25MB',
    minimum: 1,
    description: 'The most that the bodies and attachments of one message may hold together.',
  }),

  ssl: Type.Object({
    enabled: flag(
      'Whether the connection is TLS from its first byte. Defaults to true on port 465.',
    ),
    ca: Type.Optional(
      FilePath({
        description:
          'The certificates to trust instead of the public ones: a PEM file, or its text.',
      }),
    ),
    verifyHostname: Type.Boolean({
      default: true,
      description: "Whether the server's certificate must be for `host`.",
    }),
  }),
  starttls: Type.Object({
    enabled: Type.Boolean({
      default: true,
      aliases: ['enable'],
      description: 'Whether a plain connection is upgraded to TLS when the server offers that.',
    }),
    required: flag(
      'Whether a server that does not offer it is refused. Defaults to true on port 587.',
    ),
  }),

  connectionTimeout: time('5s', 'How long connecting may take, with the greeting and TLS.'),
  timeout: time('10s', 'How long the server may stay silent after that.'),
  sendTimeout: time('1m', 'How long one attempt at a message may take, and reading its content.'),
  retry: Type.Object({
    maxAttempts: count(3, 'How often a message is tried while its failure is transient.'),
    delay: time('500ms', 'The longest pause before the second attempt. It doubles with each one.'),
    maxDelay: time('10s', 'The longest pause between two attempts.'),
  }),
  pool: Type.Object({
    enabled: Type.Boolean({ default: true, description: 'Whether connections are used again.' }),
    maxConnections: count(5, 'How many messages are sent at once. Others wait for their turn.'),
    maxMessages: count(100, 'How many messages a connection carries before it is replaced.'),
    idleTimeout: time('30s', 'How long an unused connection stays open.'),
    acquireTimeout: time('1m', 'How long a message waits for its turn.'),
  }),

  inbox: Type.Object({ capacity: count(100, 'How many of the latest messages the inbox keeps.') }),
  properties: Type.Record(Type.String(), Type.String(), {
    default: {},
    description:
      'JavaMail keys, such as `mail.smtp.starttls.enable`. The common ones are translated.',
  }),
})

export type MailSettings = Resolved<typeof MailProperties>
