export type Child = Node | string | false | undefined | readonly Child[]

type Attributes = Readonly<
  Record<string, string | number | boolean | undefined | ((event: Event) => unknown)>
>

/** Makes an element. Strings become text nodes: the page never parses anything as HTML. */
export function h<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  attributes: Attributes = {},
  ...children: Child[]
): HTMLElementTagNameMap[Tag] {
  return dress(document.createElement(tag), attributes, children)
}

export function svg(tag: string, attributes: Attributes = {}, ...children: Child[]): SVGElement {
  return dress(document.createElementNS('http://www.w3.org/2000/svg', tag), attributes, children)
}

export function fill(element: Element, ...children: Child[]): void {
  element.replaceChildren(...flatten(children))
}

export function byId(id: string): HTMLElement {
  return document.getElementById(id)!
}

function dress<E extends Element>(element: E, attributes: Attributes, children: Child[]): E {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === 'function') element.addEventListener(name.slice('on'.length), value)
    else if (value === true) element.setAttribute(name, '')
    else if (value !== false && value !== undefined) element.setAttribute(name, String(value))
  }
  fill(element, children)
  return element
}

function flatten(child: Child): (Node | string)[] {
  if (typeof child === 'string' || child instanceof Node) return [child]
  return child ? child.flatMap(flatten) : []
}
