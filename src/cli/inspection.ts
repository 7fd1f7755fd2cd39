import { prepare } from '../application/pipeline.ts'
import { Runtime } from '../application/runtime.ts'
import type { PropertyValues } from '../config/sources/values.ts'
import { analyze } from '../diagnostics/failure-report.ts'
import type { LeavenError } from '../diagnostics/leaven-error.ts'
import { optionsOfApplication } from './handover.ts'

/** An application taken as far as the checked graph. `runtime.parts` has what came before a fault. */
export interface Inspection {
  readonly runtime: Runtime
  readonly fault: LeavenError | undefined
}

export async function inspect(
  root: string,
  args: readonly string[],
  properties: PropertyValues = {},
  { check = false } = {},
): Promise<Inspection> {
  const options = await optionsOfApplication(root, args)
  const runtime = new Runtime({ ...options, properties: { ...options.properties, ...properties } })
  try {
    await prepare(runtime, { check })
    return { runtime, fault: undefined }
  } catch (error) {
    return { runtime, fault: analyze(error, []) }
  }
}
