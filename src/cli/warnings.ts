import { warningsOf } from '../application/plan.ts'
import type { Runtime } from '../application/runtime.ts'
import { tell } from './terminal.ts'

/** What start-up would log. A misspelt key may be why a command is looking at another database. */
export function tellWarnings({ parts: { config, plan } }: Runtime): void {
  if (!config) return
  const warnings = [...config.warnings, ...(plan ? warningsOf(plan, config) : [])]
  for (const warning of warnings) tell(`Warning: ${warning}`)
}
