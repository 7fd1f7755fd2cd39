import { bean } from 'leaven'
import t from 'tap'
import { browserFor, needsBrowser } from '../support/browser.js'
import { ALL, managed } from './managed.js'

const open = browserFor(t)

async function graphOf(t, components) {
  const { url } = await managed(t, ALL, { listen: true, components })
  return open(t, `${url}/actuator/console#beans`)
}

t.test(
  'a graph of 200 beans is drawn at full size, with no box on another',
  needsBrowser,
  async (t) => {
    const beans = []
    for (const [layer, count] of Object.entries({
      pool: 5,
      repository: 60,
      service: 85,
      page: 50,
    })) {
      const below = beans.slice(-60)
      for (let at = 0; at < count; at++) {
        const inject = below.length > 0 && {
          a: below[at % below.length],
          b: below[(at * 7) % below.length],
        }
        beans.push(bean({ name: `${layer}${at}`, inject: { ...inject }, create: () => ({}) }))
      }
    }
    const page = await graphOf(t, beans)
    await page.getByRole('link', { name: 'page49' }).waitFor()
    const nodes = await page
      .locator('.node.application')
      .evaluateAll((all) =>
        all.map((node) =>
          ['rect', 'text'].map((part) => node.querySelector(part).getBoundingClientRect().toJSON()),
        ),
      )
    const overlap = (a, b) =>
      a !== b && a.left < b.right && b.left < a.right && a.top < b.bottom && b.top < a.bottom
    t.equal(nodes.length, 200)
    t.same(
      nodes.filter(([box]) => nodes.some(([other]) => overlap(box, other))),
      [],
    )
    t.same(
      nodes.filter(([box, text]) => text.height < 11 || text.right > box.right),
      [],
    )

    await page.getByRole('link', { name: 'page49' }).click()
    await page.getByRole('heading', { name: 'page49' }).waitFor()
    t.ok((await page.locator('.node').count()) < 20, 'choosing one leaves its relatives')
  },
)

t.test(
  'a bean that very many inject has a count in place of lines, until it is chosen',
  needsBrowser,
  async (t) => {
    const pool = bean({ name: 'pool', create: () => ({}) })
    const components = Array.from({ length: 20 }, (_, at) =>
      bean({ name: `store${at}`, inject: { pool }, create: () => ({}) }),
    )
    const page = await graphOf(t, components)
    await page.getByText('pool ×20').hover()
    t.equal(await page.locator('.node.near').count(), 21)
    await page.getByText('pool ×20').click()
    await page.getByRole('heading', { name: 'pool' }).waitFor()
    t.equal(await page.locator('.line').count(), 20)
  },
)
