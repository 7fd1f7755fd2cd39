// The declarations below merge into this module, so a program that has them must have it too.
import type {} from 'leaven/web'

/** Who is calling, according to a verified token. It is `request.principal`. */
export interface Principal {
  readonly subject: string
  readonly roles: readonly string[]
  /** Everything that the token says. */
  readonly claims: Readonly<Record<string, unknown>>
}

type Anonymous<Options> = 'auth' extends keyof Options
  ? [Extract<Options['auth'], 'public' | 'optional'>] extends [never]
    ? never
    : undefined
  : never

declare module 'leaven/web' {
  interface RequestExtras<Options> {
    readonly principal: Principal | Anonymous<Options>
  }
}

declare module 'fastify' {
  interface FastifyRequest {
    /** Set from `preParsing` on, if the request has a valid token. */
    principal: Principal | undefined
  }
}
