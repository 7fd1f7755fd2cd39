import type * as Jose from 'jose'
import type { Config, Logger } from 'leaven'
import { HttpError } from 'leaven/web'
import { payloadOf, principalOf } from './claims.ts'
import { failure } from './errors.ts'
import { remoteKeySet } from './key-set.ts'
import type { Keys } from './keys.ts'
import type { JwtSettings } from './properties.ts'
import type { Tokens } from './tokens.ts'

/** An issuer's clock that is a little ahead would otherwise make every fresh token fail. */
const EARLY_SECONDS = 60

/** JSON Web Tokens, signed and verified with the configured keys. */
export function signedTokens(
  jose: typeof Jose,
  keys: Keys,
  settings: JwtSettings,
  config: Config,
  logger: Logger,
): Tokens {
  const { algorithms, verifying = remoteKeySet(jose, settings, logger), signing } = keys
  const skew = settings.clockSkew / 1000
  const isSkewSet = skew > 0 || Boolean(config.get('leaven.security.jwt.clock-skew')?.trim())
  const { errors } = jose
  const checks: Jose.JWTVerifyOptions = {
    algorithms,
    issuer: settings.issuer ?? settings.issuerUri,
    clockTolerance: isSkewSet ? skew : EARLY_SECONDS,
    requiredClaims: ['exp'],
  }

  async function verified(token: string): Promise<Jose.JWTVerifyResult> {
    try {
      return await jose.jwtVerify(token, verifying, checks)
    } catch (error) {
      if (!(error instanceof errors.JWKSMultipleMatchingKeys)) throw error
      // The token does not say which key signed it.
      for await (const key of error) {
        try {
          return await jose.jwtVerify(token, key, checks)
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
        const { payload, protectedHeader } = await verified(token)
        // jose has one tolerance for both ends of a token's life.
        if (payload.exp! <= Math.floor(Date.now() / 1000) - skew) {
          throw new errors.JWTExpired('The token has expired', payload, 'exp')
        }
        if (!isForAccess(protectedHeader.typ)) {
          throw new HttpError(401, 'The token is not an access token')
        }
        return principalOf(payload, settings)
      } catch (cause) {
        if (!(cause instanceof errors.JOSEError)) throw cause
        throw new HttpError(401, `The token ${faultOf(cause)}`, { cause })
      }
    },
  }
}

/** A type such as `logout+jwt` or `dpop+jwt` says that the token grants no access (RFC 8725, 3.11). */
function isForAccess(type: unknown): boolean {
  const [, kind = 'at'] = /^(?:application\/)?(.*)\+jwt\s*(?:;|$)/is.exec(String(type).trim()) ?? []
  return kind.toLowerCase() === 'at'
}
