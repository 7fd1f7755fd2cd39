import { createHash } from 'node:crypto'
import type { FastifyReply } from 'fastify'
import { hostRefusal } from '../cross-site.ts'
import type { Parts } from '../parts.ts'
import type { Exposed, OwnEndpoint } from '../routes.ts'
import html from './page/index.html'
import { snapshotOf } from './snapshot.ts'

const [, script = ''] = /<script type="module">([^]*)<\/script>/.exec(html) ?? []

/** The frame of an HTML mail inherits this: it keeps its inline styles, and can load nothing. */
const POLICY = [
  "default-src 'none'",
  `script-src 'sha256-${createHash('sha256').update(script).digest('base64')}'`,
  "style-src 'unsafe-inline'",
  'img-src data:',
  "connect-src 'self'",
  "base-uri 'none'",
  "form-action 'none'",
  "frame-ancestors 'none'",
].join('; ')

/** `console` is a page without data, and `console/snapshot` is what it shows. */
export function page(parts: Parts, exposed: () => readonly Exposed[]): OwnEndpoint {
  const { development, endpoints } = parts.settings
  return {
    id: 'console',
    selector: 'part',
    read({ selector, request, reply }) {
      if (selector === undefined) return asPage(reply)
      return selector === 'snapshot' ? snapshotOf(parts, exposed(), request) : undefined
    },
    route: {
      // A browser cannot send a token for a page. So the refusal is the page, which asks for one.
      onSend(request, reply, payload, done) {
        const { headers, routeOptions } = request
        const isStranger = development && hostRefusal(request, endpoints.web.allowedHosts)
        const wantsToken = !isStranger && (reply.statusCode === 401 || reply.statusCode === 403)
        const wantsPage = headers.accept?.includes('text/html') && !routeOptions.url?.endsWith('*')
        done(null, wantsToken && wantsPage ? asPage(reply) : payload)
      },
    },
  }
}

function asPage(reply: FastifyReply): string {
  reply.type('text/html; charset=utf-8').headers({
    'content-security-policy': POLICY,
    'referrer-policy': 'same-origin',
    'x-dns-prefetch-control': 'off',
  })
  return html
}
