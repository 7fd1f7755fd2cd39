import {
  anyOf,
  bean,
  Config,
  importPeer,
  Logger,
  onExpression,
  onMissingBean,
  onMissingPackage,
  onPackage,
  onProperty,
  starter,
} from 'leaven'
import { Guard } from 'leaven/web'
import { failure } from './errors.ts'
import { Passwords } from './passwords.ts'
import { SecurityProperties } from './properties.ts'
import { Tokens } from './tokens.ts'

const KEY_SOURCES = [
  'secret',
  'public-key-location',
  'private-key-location',
  'jwk-set-uri',
  'issuer-uri',
]

// Not `onProperty`: a secret that reads 'off' must be refused as too short, and open nothing.
const onKeySource = onExpression(
  `one of leaven.security.jwt.{${KEY_SOURCES.join(', ')}} is set`,
  ({ config }) => KEY_SOURCES.some((key) => config.get(`leaven.security.jwt.${key}`) !== undefined),
  { remedy: 'set leaven.security.jwt.secret or another source of keys' },
)

export default starter({
  name: 'security',
  when: [anyOf(onKeySource, onProperty('leaven.security.jwt.random-secret'))],
  // First, so that a mistake in any route's `auth` is found at start-up.
  order: -2000,
  beans: [
    bean({
      provides: Tokens,
      when: [onMissingBean(), onPackage('jose')],
      inject: { settings: SecurityProperties, config: Config, logger: Logger },
      check: async ({ settings, config }, { warn }) =>
        (await import('./keys.ts')).loadKeys(settings.jwt, config, warn),
      async create({ settings, config, logger }, keys) {
        const jose = await importPeer('jose', () => import('jose'), 'The security starter')
        const { signedTokens } = await import('./signed-tokens.ts')
        return signedTokens(jose, keys, settings.jwt, config, logger)
      },
    }),
    // A missing package turns other starters off. Here that would leave every route open.
    bean({
      provides: Tokens,
      name: 'joseMissing',
      when: [onMissingBean(), onMissingPackage('jose')],
      check(): Tokens {
        throw failure(
          'LEAVEN_SECURITY_JOSE_MISSING',
          "A source of keys is set under leaven.security.jwt, but the package 'jose', which " +
            "verifies tokens, is not among the application's installed dependencies.",
          'Run: npm install jose',
        )
      },
      create: (_, tokens) => tokens,
    }),
    bean({
      provides: Passwords,
      when: [onMissingBean()],
      inject: { settings: SecurityProperties },
      create: async ({ settings }) =>
        (await import('./scrypt.ts')).scryptPasswords(settings.passwords),
    }),
    bean({
      provides: Guard,
      when: [onMissingBean()],
      inject: { settings: SecurityProperties, tokens: Tokens },
      check: async ({ settings }) =>
        new (await import('./public-paths.ts')).PublicPaths(settings.publicPaths),
      create: async ({ settings, tokens }, publicPaths) =>
        (await import('./guard.ts')).tokenGuard(tokens, settings.scheme, publicPaths),
    }),
  ],
  inject: { guard: Guard },
  plugin: (fastify, { guard }) => guard.protect(fastify),
})
