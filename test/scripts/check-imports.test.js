import t from 'tap'
import { faultOf } from '../../scripts/check-imports.js'

t.test('imports that point the right way pass', async (t) => {
  t.notOk(faultOf('src/application/run.ts', '../config/load.ts'))
  t.notOk(faultOf('starters/orm/starter.ts', 'leaven/web'))
  t.notOk(faultOf('sample/app/src/main.ts', './users.ts'))
})

t.test('imports that point the wrong way are refused', async (t) => {
  t.ok(faultOf('src/application/run.ts', '../../starters/web/index.ts'))
  t.ok(faultOf('src/application/run.ts', 'leaven/web'))
  t.ok(faultOf('src/config/load.ts', '../application/run.ts'))
  t.ok(faultOf('src/config/load.ts', '../container/graph.ts'))
  t.ok(faultOf('starters/orm/starter.ts', '../web/route.ts'))
  t.ok(faultOf('starters/orm/starter.ts', 'leaven/dist/src/index.js'))
  t.ok(faultOf('sample/app/src/main.ts', '../../../src/index.ts'))
})
