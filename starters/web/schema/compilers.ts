import type { FastifyInstance, FastifySchemaCompiler, FastifyServerOptions } from 'fastify'
import type { Config, LeavenError, Logger } from 'leaven'
import { failure } from '../errors.ts'
import { WebProperties } from '../properties.ts'
import { isStandard } from '../standard/schema.ts'
import { synchronousValidator } from '../standard/validator.ts'
import { buildSerializer } from './serializer.ts'
import { buildValidator } from './validator.ts'

type SchemaController = NonNullable<FastifyServerOptions['schemaController']>

const ownCompilers = new WeakSet<object>()

/** Whether a compiler is one that a plugin has set, such as a type provider's. */
export function isForeign(compiler: object | undefined): boolean {
  return compiler !== undefined && !ownCompilers.has(compiler)
}

/** Given these at its creation, Fastify does not load its own compilers. */
export function schemaController(config: Config, logger: Pick<Logger, 'warn'>): SchemaController {
  const compilersFactory = {
    buildValidator: validatorCompiler,
    buildSerializer: (shared: Record<string, unknown>) =>
      marked(buildSerializer(shared, checksResponses(config), logger)),
  }
  // Fastify types the factories as those of its own compilers; it needs only what these return.
  return { compilersFactory } as unknown as SchemaController
}

/** The same for Leaven's scope in a host, which may have set compilers of its own. */
export function useCompilers(scope: FastifyInstance, config: Config): void {
  scope.setValidatorCompiler(validatorCompiler(scope.getSchemas()))
  scope.setSerializerCompiler(
    marked(buildSerializer(scope.getSchemas(), checksResponses(config), scope.log)),
  )
  scope.setSchemaController(schemaController(config, scope.log))
}

/** Fastify wraps what a compiler throws, and names the route. */
export function explainSchemaFault(error: unknown): LeavenError | undefined {
  const { code, message } = Object(error) as { code?: string; message: string }
  if (!/^FST_ERR_SCH_\w+_BUILD$/.test(String(code))) return undefined
  const action = 'Correct the schema. A keyword that is only a note must start with x-.'
  return failure('LEAVEN_ROUTE_INVALID', message, action, error)
}

function validatorCompiler(
  shared: Record<string, unknown>,
  custom?: FastifyServerOptions['ajv'],
): FastifySchemaCompiler<unknown> {
  const compile = buildValidator(shared, custom)
  return marked((route) =>
    isStandard(route.schema)
      ? synchronousValidator(route.schema, route.httpPart ?? 'body', [route.method].flat())
      : compile(route),
  )
}

function marked<Compiler extends object>(compiler: Compiler): Compiler {
  ownCompilers.add(compiler)
  return compiler
}

function checksResponses(config: Config): boolean {
  return config.bind(WebProperties).checkResponses ?? config.acceptsProfiles('dev | test')
}
