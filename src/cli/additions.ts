import { didYouMean } from './command.ts'
import { failure } from './errors.ts'

/** What `leaven add` puts into the configuration. */
export interface ConfigBlock {
  /** The comment on top, by which the block is recognised later. */
  readonly heading: string
  readonly prefix: string
  /** The values that take effect. */
  readonly values?: Readonly<Record<string, string>>
  /** The values that are written as comments. */
  readonly examples: Readonly<Record<string, string>>
}

/** What it takes to use a built-in starter. */
export interface Addition {
  readonly summary: string
  readonly packages: readonly string[]
  /** What only the application's tests need. */
  readonly forTests?: readonly string[]
  readonly block: ConfigBlock
}

const onServer = (title: string, driver: string, url: string): Addition => ({
  summary: `Kysely and the driver for ${title}`,
  packages: ['kysely', driver],
  forTests: ['libsql'],
  block: {
    heading: `${title}. Set the URL here, or as DATABASE_URL.`,
    prefix: 'leaven.datasource',
    examples: { url, username: 'app', password: '${DATABASE_PASSWORD}' },
  },
})

export const ADDITIONS: Readonly<Record<string, Addition>> = {
  data: {
    summary: 'Kysely and the embedded database',
    packages: ['kysely', 'libsql'],
    block: {
      heading:
        'The database. Without a URL it is a file under data/. Tables come from migrations/.',
      prefix: 'leaven.datasource',
      examples: { url: 'sqlite:data/application.db' },
    },
  },
  mysql: onServer('MySQL and MariaDB', 'mysql2', 'mysql://localhost:3306/app'),
  postgres: onServer('PostgreSQL', 'pg', 'postgres://localhost:5432/app'),
  mail: {
    summary: 'Mail over SMTP, and an inbox until a host is set',
    packages: ['nodemailer'],
    block: {
      heading: 'Mail. With "auto" it is kept in an inbox, and not sent, until a host is set.',
      prefix: 'leaven.mail',
      values: { transport: 'auto', from: 'app@example.test' },
      examples: { host: 'smtp.example.test', username: 'app', password: '${MAIL_PASSWORD}' },
    },
  },
  openapi: {
    summary: 'An OpenAPI document of the routes, and Swagger UI',
    packages: ['@fastify/swagger', '@fastify/swagger-ui'],
    block: {
      heading: 'The OpenAPI document, made from the schemas of the routes.',
      prefix: 'leaven.openapi',
      examples: { 'info.title': 'My API' },
    },
  },
  security: {
    summary: 'JSON Web Tokens on every route',
    packages: ['jose'],
    block: {
      heading: 'Security. Once a key is set, every route needs a token unless it is public.',
      prefix: 'leaven.security',
      examples: { 'jwt.secret': '${JWT_SECRET}', 'public-paths': '/hello/**' },
    },
  },
  cache: {
    summary: 'Caches in memory',
    packages: [],
    block: {
      heading: 'Caches. They are in memory, or on Redis after `leaven add redis`.',
      prefix: 'leaven.cache',
      examples: { 'time-to-live': '10m' },
    },
  },
  redis: {
    summary: 'Caches and rate limits that instances share',
    packages: ['ioredis'],
    block: {
      heading: 'Redis. With a URL, all instances share their caches and rate limits.',
      prefix: 'leaven.redis',
      examples: { url: 'redis://localhost:6379' },
    },
  },
  scheduling: {
    summary: 'Jobs on a cron expression or an interval',
    packages: ['croner'],
    block: {
      heading: 'Scheduling. Each bean that provides Job runs on its schedule.',
      prefix: 'leaven.scheduling',
      examples: { enabled: 'true' },
    },
  },
  actuator: {
    summary: 'Health, metrics and the console',
    packages: [],
    block: {
      heading: 'The actuator. Only /actuator/health is exposed unless more is listed.',
      prefix: 'management.endpoints.web.exposure',
      examples: { include: 'health, info, prometheus' },
    },
  },
  web: {
    summary: 'The HTTP server',
    packages: [],
    block: {
      heading: 'The HTTP server. It listens on all interfaces unless an address is set.',
      prefix: 'server',
      examples: { address: '127.0.0.1' },
    },
  },
  'request-log': {
    summary: 'A log line for each request',
    packages: [],
    block: {
      heading: 'The request log. It covers the routes that have the option `log`, or all.',
      prefix: 'leaven.request-log',
      examples: { all: 'true' },
    },
  },
}

const OTHER_NAMES = new Map([
  ['datasource', 'data'],
  ['orm', 'data'],
  ['sqlite', 'data'],
  ['mariadb', 'mysql'],
  ['postgresql', 'postgres'],
])

/** The additions that a list such as `data,mail` names, each once. */
export function additionsNamed(lists: readonly string[]): Addition[] {
  const names = lists.flatMap((list) => list.split(',')).map((name) => name.trim())
  const known = Object.keys(ADDITIONS)
  const additions = names.filter(Boolean).map((typed) => {
    const name = OTHER_NAMES.get(typed) ?? typed
    if (known.includes(name)) return ADDITIONS[name]!
    throw failure(
      'LEAVEN_CLI_USAGE',
      `'${typed}' is not a built-in starter.${didYouMean(typed, known)}`,
      `Choose from: ${known.join(', ')}. Any other starter is installed like any package.`,
    )
  })
  return [...new Set(additions)]
}

export function packagesOf(additions: readonly Addition[]): Record<'main' | 'dev', string[]> {
  const main = [...new Set(additions.flatMap(({ packages }) => packages))]
  const forTests = new Set(additions.flatMap((it) => it.forTests ?? []))
  return { main, dev: [...forTests].filter((name) => !main.includes(name)) }
}
