import { inspect } from 'node:util'
import type { FastifyRequest } from 'fastify'
import { type Guard, HttpError, type RouteOptions } from 'leaven/web'
import { failure } from './errors.ts'
import type { PublicPaths } from './public-paths.ts'
import type { Tokens } from './tokens.ts'

type Auth = NonNullable<RouteOptions['auth']>

export function tokenGuard(tokens: Tokens, scheme: string, publicPaths: PublicPaths): Guard {
  const decided = new WeakMap<object, Auth>()

  /** What a route says beats the public paths. */
  function authOf(url: string, auth: unknown): Auth {
    if (auth !== undefined) return checked(auth, url)
    return publicPaths.cover(url) ? 'public' : 'required'
  }

  function authFor({ routeOptions: { config }, params }: FastifyRequest): Auth {
    let auth = decided.get(config)
    if (!auth) decided.set(config, (auth = authOf(config.url, config.auth)))
    if (config.auth !== undefined || !config.url.endsWith('*')) return auth
    // Fastify gives the routes of plain plugins no type for their parameters.
    const rest = (params as Record<string, string>)['*'] ?? ''
    return publicPaths.coverMatch(config.url, rest) ? 'public' : auth
  }

  function tokenOf({ headers: { authorization = '' } }: FastifyRequest): string | undefined {
    const [word = ''] = authorization.split(' ', 1)
    if (word.toLowerCase() !== scheme.toLowerCase()) return undefined
    return authorization.slice(word.length).trim()
  }

  function refusal(status: number, detail: string, code?: string, cause?: unknown): HttpError {
    const challenge = code ? `${scheme} error="${code}"` : scheme
    return new HttpError(status, detail, { headers: { 'www-authenticate': challenge }, cause })
  }

  async function admit(request: FastifyRequest, token: string, auth: Auth): Promise<void> {
    try {
      request.principal = await tokens.verify(token)
    } catch (error) {
      if (auth === 'public') return
      const isBadToken = error instanceof HttpError && error.status === 401
      throw isBadToken ? refusal(401, error.message, 'invalid_token', error) : error
    }
    const { roles } = request.principal
    if (typeof auth === 'string' || auth.roles.some((role) => roles.includes(role))) return
    throw refusal(403, 'The token lacks the role that this needs', 'insufficient_scope')
  }

  return {
    scheme,
    authOf,
    protect(fastify) {
      if (!fastify.hasRequestDecorator('principal')) fastify.decorateRequest('principal', undefined)
      fastify.addHook('onRoute', ({ url, config }) => void authOf(url, config?.auth))
      // A hook of the instance also covers the routes that it has already. `preParsing` comes before
      // the body, and after CORS and rate limits in whichever order they were registered.
      fastify.addHook('preParsing', (request, _reply, _payload, done) => {
        if (request.is404) return done()
        const auth = authFor(request)
        const token = tokenOf(request)
        if (token !== undefined) admit(request, token, auth).then(() => done(), failWith(done))
        else if (auth === 'public' || auth === 'optional') done()
        else done(refusal(401, 'The token is missing'))
      })
    },
  }
}

/** To Fastify, a rejection without a value would mean "go on". */
function failWith(done: (error: Error) => void): (thrown: unknown) => void {
  return (thrown) =>
    done(thrown instanceof Error ? thrown : new Error('Verifying failed', { cause: thrown }))
}

function checked(auth: unknown, url: string): Auth {
  if (auth === 'public' || auth === 'optional' || auth === 'required') return auth
  const { roles, ...rest }: { roles?: unknown } = typeof auth === 'object' ? { ...auth } : {}
  const isList = Array.isArray(roles) && roles.every((role) => typeof role === 'string')
  if (isList && roles.length > 0 && Object.keys(rest).length === 0) return { roles }
  throw failure(
    'LEAVEN_SECURITY_RULE_INVALID',
    `The route ${url} has auth: ${inspect(auth)}.`,
    "Use 'public', 'optional', 'required', or { roles: [...] } with at least one role.",
  )
}
