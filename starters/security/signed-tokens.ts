import type * as Jose from 'jose'
import { type Config, type Logger, parseDuration } from 'leaven'
import { HttpError } from 'leaven/web'
import { failure } from './errors.ts'
import { loadKeys } from './keys.ts'
import type { Principal } from './principal.ts'
import type { JwtSettings } from './properties.ts'
import type { TokenContents, Tokens } from './tokens.ts'

/** JSON Web Tokens, signed and verified with the configured keys. */
export async function signedTokens(
  jose: typeof Jose,
  settings: JwtSettings,
  config: Config,
  logger: Logger,
): Promise<Tokens> {
  const { algorithms, verifying, signing } = await loadKeys(jose, settings, config, logger)
  const { errors } = jose
  const checks: Jose.JWTVerifyOptions = {
    algorithms,
    issuer: settings.issuer ?? settings.issuerUri,
    audience: settings.audiences.length > 0 ? [...settings.audiences] : undefined,
    clockTolerance: settings.clockSkew / 1000,
    requiredClaims: ['exp'],
  }

  async function claimsOf(token: string): Promise<Jose.JWTPayload> {
    try {
      return (await jose.jwtVerify(token, verifying, checks)).payload
    } catch (error) {
      if (!(error instanceof errors.JWKSMultipleMatchingKeys)) throw error
      // The token does not say which key signed it.
      for await (const key of error) {
        try {
          return (await jose.jwtVerify(token, key, checks)).payload
        } catch (fault) {
          if (!(fault instanceof errors.JWSSignatureVerificationFailed)) throw fault
        }
      }
      throw error
    }
  }

  function faultOf(error: Error): string {
    if (error instanceof errors.JWTExpired) return 'has expired'
    if (!(error instanceof errors.JWTClaimValidationFailed)) return 'is invalid'
    return error.claim === 'nbf' ? 'is not valid yet' : `has no acceptable '${error.claim}' claim`
  }

  return {
    async issue(contents) {
      if (!signing) {
        throw failure(
          'LEAVEN_TOKEN_NOT_ISSUED',
          'A token cannot be issued: the configured keys can only verify.',
          'Set leaven.security.jwt.secret or leaven.security.jwt.private-key-location.',
        )
      }
      return new jose.SignJWT(payloadOf(contents, settings))
        .setProtectedHeader({ alg: algorithms[0]!, typ: 'JWT' })
        .sign(signing)
    },

    async verify(token) {
      try {
        return principalOf(await claimsOf(token), settings)
      } catch (cause) {
        if (!(cause instanceof errors.JOSEError)) throw cause
        throw new HttpError(401, `The token ${faultOf(cause)}`, { cause })
      }
    },
  }
}

function payloadOf(contents: TokenContents, settings: JwtSettings): Jose.JWTPayload {
  const { subject, roles = [], claims = {}, ttl = settings.ttl } = contents
  const { audiences, subjectClaim, rolesClaim } = settings
  const refuse = (fault: string, action: string): Error =>
    failure('LEAVEN_TOKEN_NOT_ISSUED', `A token cannot be issued: ${fault}.`, action)
  if (typeof subject !== 'string' || subject === '') {
    throw refuse('it has no subject', "Pass a string, as in issue({ subject: '42' }).")
  }
  const lifetime = (typeof ttl === 'string' ? parseDuration(ttl) : ttl) ?? NaN
  if (!Number.isFinite(lifetime) || lifetime < 1000) {
    throw refuse(`its ttl is '${ttl}'`, "Give a second or more, in milliseconds or like '15m'.")
  }
  const now = Math.floor(Date.now() / 1000)
  const own = {
    iss: settings.issuer ?? settings.issuerUri,
    aud: audiences.length > 1 ? [...audiences] : audiences[0],
    sub: subject,
    [subjectClaim]: subject,
    [rolesClaim]: roles.length > 0 ? roles : undefined,
    iat: now,
    exp: now + Math.ceil(lifetime / 1000),
  }
  // Claims often come from a user's record, which must not be able to grant itself a role.
  const taken = [...Object.keys(own), rolesClaim.split('.')[0]!].find((it) => it in claims)
  if (taken === undefined) return { ...claims, ...own }
  throw refuse(
    `'${taken}' is among its further claims`,
    'Use subject, roles and ttl, and the properties for the issuer and the audiences.',
  )
}

function principalOf(claims: Jose.JWTPayload, settings: JwtSettings): Principal {
  const subject = claimAt(claims, settings.subjectClaim)
  if ((typeof subject !== 'string' || subject === '') && !Number.isSafeInteger(subject)) {
    throw new HttpError(401, `The token has no acceptable '${settings.subjectClaim}' claim`)
  }
  const granted = claimAt(claims, settings.rolesClaim)
  const listed: unknown[] = typeof granted === 'string' ? granted.split(' ') : [granted].flat()
  const roles = listed.filter((role): role is string => typeof role === 'string' && role !== '')
  return { subject: String(subject), roles, claims }
}

/** A name with dots is a claim of that very name, such as a URL, or else a path. */
function claimAt(claims: object, name: string): unknown {
  const steps = Object.hasOwn(claims, name) ? [name] : name.split('.')
  return steps.reduce<unknown>(
    (value, step) => Object.getOwnPropertyDescriptor(value ?? {}, step)?.value,
    claims,
  )
}
