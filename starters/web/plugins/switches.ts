import { statSync } from 'node:fs'
import { join, resolve, sep } from 'node:path'
import type { FastifyInstance } from 'fastify'
import { failure } from '../errors.ts'
import type { ServerSettings, WebSettings } from '../properties.ts'

type Add = (fastify: FastifyInstance) => Promise<void>

/** Imports and checks the Fastify plugins that are switched on. A refusal gets the headers before it. */
export async function pluginsFor(
  { compression }: ServerSettings,
  { securityHeaders, cors, rateLimit, static: files }: WebSettings,
  root: string,
): Promise<Add[]> {
  const plugins: Add[] = []
  if (securityHeaders.enabled) {
    const { addSecurityHeaders } = await import('./security-headers.ts')
    plugins.push((fastify) => addSecurityHeaders(fastify, securityHeaders))
  }
  if (cors.allowedOrigins.length + cors.allowedOriginPatterns.length > 0) {
    const { addCors, originsOf } = await import('./cors.ts')
    const origins = originsOf(cors)
    plugins.push((fastify) => {
      refuseSecond(fastify, '@fastify/cors', 'leaven.web.cors.allowed-origins')
      return addCors(fastify, cors, origins)
    })
  }
  if (rateLimit.enabled ?? rateLimit.max !== undefined) {
    const { addRateLimit, checkWindow } = await import('./rate-limit.ts')
    checkWindow(rateLimit.timeWindow)
    plugins.push((fastify) => addRateLimit(fastify, rateLimit))
  }
  if (compression.enabled) {
    const { addCompression } = await import('./compression.ts')
    plugins.push((fastify) => {
      refuseSecond(fastify, '@fastify/compress', 'server.compression.enabled')
      return addCompression(fastify, compression)
    })
  }
  const folder = files.enabled && staticFolder(root, files.location)
  if (folder) {
    plugins.push(async (fastify) => {
      // A host's `public` folder is the host's to serve.
      if (fastify.leaven.embedded && !files.location) return
      await (await import('./static-files.ts')).addStaticFiles(fastify, folder, files.maxAge)
    })
  }
  return plugins
}

/** Registered again, these plugins throw where nothing can catch it. */
function refuseSecond(fastify: FastifyInstance, plugin: string, key: string): void {
  if (!fastify.hasPlugin(plugin)) return
  throw failure(
    'LEAVEN_WEB_SETTING_INVALID',
    `${key} asks for ${plugin}, which is registered already.`,
    "Remove the property: the plugin covers Leaven's routes too.",
  )
}

function staticFolder(root: string, location?: string): string | undefined {
  const folder = resolve(root, location?.replace(/^(?:classpath:\/?|file:)/, '') || 'public')
  const exists = statSync(folder, { throwIfNoEntry: false })?.isDirectory()
  const holdsRoot = join(root, sep).startsWith(join(folder, sep))
  if (exists && !holdsRoot) return folder
  if (!location) return undefined
  throw failure(
    'LEAVEN_WEB_SETTING_INVALID',
    `leaven.web.static.location is ${folder}, which ` +
      (exists ? "holds the application's code and configuration." : 'is not a folder.'),
    'Name a folder that has only files for the public.',
  )
}
