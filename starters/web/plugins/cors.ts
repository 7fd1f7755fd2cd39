import { fastifyCors, type FastifyCorsOptions } from '@fastify/cors'
import type { FastifyInstance, FastifyRequest } from 'fastify'
import { failure } from '../errors.ts'
import type { WebSettings } from '../properties.ts'
import { ownRoutes } from './own-routes.ts'

const ORIGIN = /^[a-z][\w+.-]*:\/\/[^\s/?#*@]+$/
/** A wildcard stands for subdomains of a named domain, or for a port. */
const PATTERN = /^[a-z][\w+.-]*:\/\/(?:\*\.(?=[^.]+\.))?[^\s/?#*@:]+(?::(?:\d+|\*|\[\*\]))?$/

type Origins = '*' | (string | RegExp)[]

export async function addCors(
  fastify: FastifyInstance,
  cors: WebSettings['cors'],
  origin: Origins,
): Promise<void> {
  const { allowedMethods, allowedHeaders, exposedHeaders } = cors
  const methods = allowedMethods.includes('*') ? fastify.supportedMethods : allowedMethods
  const options: FastifyCorsOptions = {
    origin,
    credentials: cors.allowCredentials,
    methods: methods.map((method) => method.toUpperCase()),
    ...(!allowedHeaders.includes('*') && { allowedHeaders: [...allowedHeaders] }),
    ...(exposedHeaders.length > 0 && { exposedHeaders: [...exposedHeaders] }),
    maxAge: Math.round(cors.maxAge / 1000),
  }
  // An OPTIONS request that is no preflight goes to the routes, as any other does.
  const ordinary = { ...options, preflight: false }
  // The plugin's route for preflights matches every path, a host's too.
  const isOwn = fastify.leaven.embedded ? ownRoutes(fastify) : () => true
  await fastify.register(fastifyCors, {
    delegator(
      { headers, method, url }: FastifyRequest,
      done: (error: null, options: FastifyCorsOptions) => void,
    ) {
      const wanted =
        method === 'OPTIONS' && headers.origin && headers['access-control-request-method']
      if (!wanted) done(null, ordinary)
      else done(null, isOwn(wanted, url) ? options : { origin: false })
    },
  })
}

export function originsOf(cors: WebSettings['cors']): Origins {
  const tidy = (origin: string): string => origin.toLowerCase().replace(/\/$/, '')
  const origins = cors.allowedOrigins.map(tidy)
  const patterns = cors.allowedOriginPatterns.map(tidy)
  if ([...origins, ...patterns].includes('*')) {
    if (!cors.allowCredentials) return '*'
    throw failure(
      'LEAVEN_WEB_SETTING_INVALID',
      "leaven.web.cors allows the origin '*' together with allow-credentials, which would let " +
        "any site act with a visitor's cookies.",
      'List your sites in leaven.web.cors.allowed-origins, or turn allow-credentials off.',
    )
  }
  const bad = origins.find((it) => !ORIGIN.test(it)) ?? patterns.find((it) => !PATTERN.test(it))
  if (bad === undefined) return [...origins, ...patterns.map(expressionOf)]
  throw failure(
    'LEAVEN_WEB_SETTING_INVALID',
    `leaven.web.cors holds '${bad}', which is not an origin.`,
    'Write allowed-origins like https://example.com, and allowed-origin-patterns like ' +
      'https://*.example.com or http://localhost:*.',
  )
}

function expressionOf(pattern: string): RegExp {
  const source = pattern
    .replace(':[*]', ':*')
    .replace(/[^\w*:/-]/g, '\\$&')
    .replace('//*', '//[a-z\\d.-]+')
    .replace(':*', '(?::\\d+)?')
  return new RegExp(`^${source}$`)
}
