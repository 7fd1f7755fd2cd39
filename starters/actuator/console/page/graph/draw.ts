import type { Bean } from '../../model.ts'
import { byId, type Child, h, svg } from '../dom.ts'
import { type Box, BOX_HEIGHT, layOut } from './layout.ts'

const MARGIN = 4
const PADDING = 120

/** Each bean is a link to its own page. Pointing at one, or tabbing to it, lights up its lines. */
export function drawGraph(beans: readonly Bean[], marked: ReadonlySet<Bean>): Child {
  const boxes = layOut(beans, marked, byId('view').clientWidth - PADDING)
  const lines = boxes.flatMap((from) =>
    from.needs.map((to) => ({ from, to, path: line(from, to) })),
  )
  const light = (box?: Box): void => {
    picture.classList.toggle('lit', box !== undefined)
    for (const { from, to, path } of lines)
      path.classList.toggle('near', from === box || to === box)
    for (const [index, it] of nodes.entries())
      it.classList.toggle('near', box !== undefined && areNear(box.bean, boxes[index]!.bean))
  }
  const nodes = boxes.map((box) => node(box, marked.has(box.bean), light))
  const width = Math.max(...boxes.map((box) => box.x + box.width)) + 2 * MARGIN
  const height = Math.max(...boxes.map((box) => box.y + BOX_HEIGHT)) + 2 * MARGIN
  const picture = svg(
    'svg',
    {
      width,
      height,
      viewBox: `${-MARGIN} ${-MARGIN} ${width} ${height}`,
      role: 'group',
      'aria-label': 'Bean graph',
    },
    lines.map(({ path }) => path),
    nodes,
  )
  return [
    boxes.some((box) => box.isShared) &&
      h(
        'p',
        { class: 'legend faint' },
        '× counts the beans that inject a much-used one, in place of lines. Point at it to see them.',
      ),
    h('div', { class: 'card graph' }, picture),
  ]
}

function areNear(one: Bean, other: Bean): boolean {
  return one === other || one.dependencies.includes(other.id) || other.dependencies.includes(one.id)
}

function node(box: Box, isMarked: boolean, light: (box?: Box) => void): SVGElement {
  const { bean, label, x, y, width } = box
  const owner = bean.kind === 'bean' ? (bean.starter ? 'starter' : 'application') : bean.kind
  const [on, off] = [(): void => light(box), (): void => light()]
  return svg(
    'a',
    {
      href: `#beans/${encodeURIComponent(bean.id)}`,
      class: `node ${owner}${isMarked ? ' marked' : ''}`,
      'aria-label': bean.id,
      onmouseenter: on,
      onfocus: on,
      onmouseleave: off,
      onblur: off,
    },
    svg('title', {}, bean.starter ? `${bean.id}, of starter ${bean.starter}` : bean.id),
    svg('rect', { x, y, width, height: BOX_HEIGHT, rx: 6 }),
    svg('text', { x: x + 10, y: y + 17 }, label),
  )
}

function line(from: Box, to: Box): SVGElement {
  const [x1, y1] = [from.x + from.width, from.y + BOX_HEIGHT / 2]
  const [x2, y2] = [to.x - 1, to.y + BOX_HEIGHT / 2]
  const middle = (x1 + x2) / 2
  const head = 'm-5 -3.5l5 3.5l-5 3.5'
  return svg('path', {
    class: 'line',
    d: `M${x1} ${y1}C${middle} ${y1} ${middle} ${y2} ${x2 - 6} ${y2}h6${head}`,
  })
}
