import type { ServerHttp2Stream } from 'node:http2'
import type { FastifyInstance } from 'fastify'
import type { Config, ServerOptions } from 'leaven'
import { failure } from '../errors.ts'
import type { ServerSettings } from '../properties.ts'
import { closeStream, noteCut } from './endings.ts'
import { trustedProxies } from './proxies.ts'
import { refuseClient } from './sockets.ts'
import { contextPathOf, urlRewriter } from './urls.ts'

export async function serverOptions(
  settings: ServerSettings,
  config: Config,
): Promise<ServerOptions> {
  const { ssl, http2 } = settings
  const requestTimeout = positive(settings.requestTimeout, 'server.request-timeout')
  const maxHeaderSize = positive(
    settings.maxHttpRequestHeaderSize,
    'server.max-http-request-header-size',
  )
  const limits = {
    maxHeaderSize,
    requestTimeout,
    connectionsCheckingInterval: checkingInterval(requestTimeout),
    ...(http2.enabled && { settings: { maxHeaderListSize: maxHeaderSize } }),
  }
  const isSecure = ssl.enabled ?? Object.values(ssl).some((value) => value !== undefined)
  const tls = isSecure && (await import('./tls.ts')).tlsOptions(ssl, config.root)
  const https = { ...limits, ...tls, allowHTTP1: true, handshakeTimeout: requestTimeout }
  return {
    ...(tls ? { https } : { http: limits }),
    ...(http2.enabled && { http2: true }),
    requestTimeout,
    keepAliveTimeout: positive(settings.keepAliveTimeout, 'server.keep-alive-timeout'),
    bodyLimit: positive(settings.maxHttpRequestBodySize, 'server.max-http-request-body-size'),
    trustProxy: trustedProxies(settings),
    routerOptions: { ignoreTrailingSlash: true, maxParamLength: maxHeaderSize },
    rewriteUrl: urlRewriter(contextPathOf(settings.contextPath)),
    genReqId: requestIds(),
    clientErrorHandler: refuseClient,
    // A request on a connection that is still open is served, and closes it.
    return503OnClosing: false,
  }
}

/** Node's HTTP/2 server takes none of the time limits as options, and has none for a stream. */
export function limitHttp2({ server }: FastifyInstance, settings: ServerSettings): void {
  const { requestTimeout, keepAliveTimeout, maxHttpRequestHeaderSize } = settings
  Object.assign(server, {
    requestTimeout,
    keepAliveTimeout,
    headersTimeout: requestTimeout,
    maxHeaderSize: maxHttpRequestHeaderSize,
    connectionsCheckingInterval: checkingInterval(requestTimeout),
  })
  server.on('stream', (stream: ServerHttp2Stream) => {
    if (stream.endAfterHeaders) return
    const cancelIfStalled = (): void => {
      if (stream.state.remoteClose) return
      noteCut(stream, 408)
      closeStream(stream, HTTP2_CANCEL)
    }
    const timer = setTimeout(cancelIfStalled, requestTimeout).unref()
    stream.once('close', () => clearTimeout(timer))
  })
}

const HTTP2_CANCEL = 0x8

/** Ids that differ between instances and restarts, such as `k3x9f2ab-1c`. They are not secret. */
function requestIds(): () => string {
  const prefix = `${Math.random().toString(36).slice(2, 10).padEnd(8, '0')}-`
  let count = 0
  return () => prefix + (++count).toString(36)
}

function checkingInterval(requestTimeout: number): number {
  return Math.ceil(Math.min(1000, requestTimeout / 4))
}

/** Node and Fastify take 0 for "no limit" or for their own default. */
function positive(value: number, key: string): number {
  if (value >= 1 && value < 2 ** 31) return Math.round(value)
  throw failure(
    'LEAVEN_WEB_SETTING_INVALID',
    `${key} is ${value}, which is no usable limit.`,
    'Set it to more than 0, and less than 2GB or 24 days.',
  )
}
