import { Duration, FilePath, properties, type Resolved, Secret, Type } from 'leaven'

const HttpUrl = (description: string) => Type.String({ pattern: '^https?://\\S+$', description })

const keySet = Type.Object({
  ttl: Duration({ default: '5m', description: 'How long a fetched key set is trusted.' }),
  cooldown: Duration({
    default: '1s',
    description: 'The pause after a fetch that failed, or that an unknown key caused.',
  }),
  timeout: Duration({
    default: '5s',
    minimum: '1ms',
    maximum: '1h',
    description: 'The time limit for fetching the key set, with discovery.',
  }),
})

const jwt = Type.Object({
  secret: Type.Optional(
    Secret({ description: 'A shared secret of at least 32 bytes, to sign and verify with.' }),
  ),
  randomSecret: Type.Boolean({
    default: false,
    description: 'Whether to make up a secret, with a warning, when no source of keys is set.',
  }),
  publicKeyLocation: Type.Optional(
    FilePath({ description: 'A PEM file with the public key or certificate to verify with.' }),
  ),
  privateKeyLocation: Type.Optional(
    FilePath({ description: 'A PEM file with the private key to sign with.' }),
  ),
  jwkSetUri: Type.Optional(HttpUrl('The address of a JSON Web Key Set to verify with.')),
  issuerUri: Type.Optional(
    HttpUrl('The issuer that tokens must name. Without another source, its keys are discovered.'),
  ),
  issuer: Type.Optional(
    Type.String({
      minLength: 1,
      description: 'The issuer that tokens must name, when it is not a source of keys.',
    }),
  ),
  audiences: Type.Array(Type.String({ minLength: 1 }), {
    default: [],
    aliases: ['audience'],
    description: 'Tokens must name one of these audiences. Issued tokens name them all.',
  }),
  audienceClaim: Type.String({
    default: 'aud',
    minLength: 1,
    description: "The claim that is compared with `audiences`, such as Cognito's `client_id`.",
  }),
  requiredClaims: Type.Record(Type.String(), Type.Array(Type.String({ minLength: 1 })), {
    default: {},
    description: 'For each claim, the values of which a token must have one: `token_use: access`.',
  }),
  jwsAlgorithms: Type.Array(Type.String(), {
    default: [],
    aliases: ['jws-algorithm'],
    description: 'The accepted algorithms; the first signs. By default, the usual one for the key.',
  }),
  ttl: Duration({ default: '1h', minimum: '1s', description: 'How long issued tokens last.' }),
  clockSkew: Duration({
    default: '0s',
    description:
      "How far the issuer's clock may differ from this machine's. While it is unset, a token may begin 60 seconds early, and ends exactly.",
  }),
  subjectClaim: Type.String({
    default: 'sub',
    aliases: ['principal-claim-name'],
    description: "The claim that holds the principal's subject.",
  }),
  rolesClaim: Type.String({
    default: 'roles',
    aliases: ['authorities-claim-name'],
    description: 'The claim that holds the roles, such as `scope` or `realm_access.roles`.',
  }),
  keySet,
})

const passwords = Type.Object({
  cost: Type.Integer({
    default: 15,
    minimum: 1,
    maximum: 20,
    description: "The base-2 logarithm of scrypt's N. Each step doubles the time and the memory.",
  }),
  concurrency: Type.Integer({
    default: 2,
    minimum: 1,
    description: "How many of Node's worker threads may hash passwords at once.",
  }),
  maxWaiting: Type.Integer({
    default: 500,
    minimum: 0,
    description: 'How many passwords may wait for a thread. Further ones are refused with 503.',
  }),
})

export const SecurityProperties = properties('leaven.security', {
  scheme: Type.String({
    default: 'Bearer',
    pattern: '^[A-Za-z][\\w.-]*$',
    description: 'The word before the token in the Authorization header.',
  }),
  publicPaths: Type.Array(Type.String(), {
    default: [],
    description: 'Routes that need no token. `*` stands for one segment, and `**` for any number.',
  }),
  jwt,
  passwords,
})

export type SecuritySettings = Resolved<typeof SecurityProperties>
export type JwtSettings = SecuritySettings['jwt']
