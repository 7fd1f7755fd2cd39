// `node --import leaven/register src/main.ts` runs TypeScript on every supported Node.js.
import { resolve } from 'node:path'
import { discover } from '../autoconfigure/discovery.ts'
import { packageFolder } from '../diagnostics/installation.ts'
import { enableTypeScript } from './typescript/enable.ts'

enableTypeScript()

// The main module or a test may import a linked starter, before the application discovers it.
for (const root of new Set([process.cwd(), resolve(process.argv[1] ?? '')].map(packageFolder))) {
  try {
    if (root) discover(root)
  } catch {
    // Start-up meets the same fault, and reports it.
  }
}
