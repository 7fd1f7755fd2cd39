import { statSync } from 'node:fs'
import { join, resolve, sep } from 'node:path'
import type { FastifyInstance } from 'fastify'
import { failure } from '../errors.ts'
import type { ServerSettings, WebSettings } from '../properties.ts'

/** Imports and registers the Fastify plugins that are switched on. A refusal gets the headers before it. */
export async function addPlugins(
  fastify: FastifyInstance,
  { compression }: ServerSettings,
  { securityHeaders, cors, rateLimit, static: files }: WebSettings,
): Promise<void> {
  if (securityHeaders.enabled) {
    await (await import('./security-headers.ts')).addSecurityHeaders(fastify, securityHeaders)
  }
  if (cors.allowedOrigins.length + cors.allowedOriginPatterns.length > 0) {
    refuseSecond(fastify, '@fastify/cors', 'leaven.web.cors.allowed-origins')
    await (await import('./cors.ts')).addCors(fastify, cors)
  }
  if (rateLimit.enabled ?? rateLimit.max !== undefined) {
    await (await import('./rate-limit.ts')).addRateLimit(fastify, rateLimit)
  }
  if (compression.enabled) {
    refuseSecond(fastify, '@fastify/compress', 'server.compression.enabled')
    await (await import('./compression.ts')).addCompression(fastify, compression)
  }
  const folder = files.enabled && staticFolder(fastify, files.location)
  if (folder)
    await (await import('./static-files.ts')).addStaticFiles(fastify, folder, files.maxAge)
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

/** A host's `public` folder is the host's to serve. */
function staticFolder({ leaven }: FastifyInstance, location?: string): string | undefined {
  if (leaven.embedded && !location) return undefined
  const { root } = leaven.config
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
