/**
 * Follows a script's functions and objects from where they are made to where they are used: through
 * variables, arguments, results and properties. What goes into an array or to the platform is
 * outside. The platform cannot name an internal property, so those are followed there too, by name.
 */
import type { CallExpression, Function as FunctionNode, MemberExpression } from 'estree';
import type { Literal, Node, ObjectExpression, Property } from 'estree';
import { globalName, isFunction, ownerOf, propertyName, type Tree } from './checks/tree.js';
import { createPlaces } from './places.js';
import { functionNamed } from './startup.js';

/** With no fields, any value that is not followed: a number, say, or something from outside. */
interface Value {
  /** The expression or declaration that makes it. */
  maker?: Node;
  /** For a function, where it is written or named. */
  site?: Node;
}

export interface FlowOptions {
  /** True of a property that only the script reads, and only by name. */
  isInternal(name: string): boolean;
  /** True of a function that something else may stand in for. */
  isReplaced?(it: Node): boolean;
  /** True of an array, or of a call to the platform, whose value is to be told from all others. */
  isSingle?(it: Node): boolean;
}

export interface Flow {
  /**
   * What makes the one value that an expression can have. The expression may also be undefined, but
   * nothing asks that: its value is only ever called, or asked for a property.
   */
  onlyValueOf(expression: Node): Node | undefined;
  /** The calls that the function at `site` can reach, or nothing if it can be put to another use. */
  callsFrom(site: Node): CallExpression[] | undefined;
  /** The functions that a call can run. */
  calleesOf(call: CallExpression): Node[];
  /** The functions that the platform can call. */
  callbacks(): Node[];
  /** The properties of object literals that `read` can find. Without `read`, those that the platform can. */
  propertiesFor(read?: MemberExpression): Property[];
}

const UNKNOWN: Value = {};
/** The uses of a value, other than to call it or to ask it for a property. */
const [OUTSIDE, TESTED, COMPARED] = [{}, {}, {}];
const TESTS = /^((If|While|DoWhile|For)Statement|!)$/;
const COMPARES = /^(===|!==|typeof)$/;

const isObject = ({ maker }: Value): boolean => maker?.type === 'ObjectExpression';
const keyOf = ({ key }: Property): string =>
  'name' in key ? key.name : `${(key as Literal).value}`;

/** True of what an assignment, `++` or `delete` changes. */
export function isChanged(tree: Tree, node: Node): boolean {
  const parent = tree.parentOf(node)!;
  if ('left' in parent && /^(Assignment|ForIn)/.test(parent.type)) return parent.left === node;
  if (parent.type === 'VariableDeclarator') return parent.id === node;
  return 'operator' in parent && /^(\+\+|--|delete)$/.test(parent.operator);
}

export function followValues(tree: Tree, options: FlowOptions): Flow {
  const { put, watch, join, valuesAt, upstreamOf } = createPlaces<Value>();
  const calls = new Map<Node | undefined, CallExpression[]>();
  /** The place of each property of each object. Those of UNKNOWN serve all objects outside. */
  const fields = new Map<Value, Map<string, object>>([[UNKNOWN, new Map()]]);
  const isField = new Set<unknown>();

  /** A function's body stands for what it returns; and an object's list, for what is copied into it. */
  const resultOf = (it: FunctionNode): unknown => it.body;
  const copiedInto = ({ maker }: Value): unknown => (maker as ObjectExpression).properties;
  const madeBy = (node: Node): Value => (options.isSingle?.(node) ? { maker: node } : UNKNOWN);

  function expose(field: object, name: string): void {
    join(field, fieldOf(UNKNOWN, name));
    read(fieldOf(UNKNOWN, name), field);
  }

  function fieldOf(owner: Value, name: string): unknown {
    if (owner !== UNKNOWN && (!isObject(owner) || name in {})) {
      put(OUTSIDE, owner);
      return fieldOf(UNKNOWN, name);
    }
    if (owner === UNKNOWN && !options.isInternal(name)) return OUTSIDE;
    const own = fields.get(owner)!;
    if (own.has(name)) return own.get(name);
    const field = {};
    own.set(name, field);
    isField.add(field);
    if (owner === UNKNOWN) return field;
    watch(copiedInto(owner), (source) => read(fieldOf(source, name), field));
    if (valuesAt(OUTSIDE).has(owner)) expose(field, name);
    return field;
  }

  function read(holder: unknown, into: unknown): void {
    if (holder === OUTSIDE) put(into, UNKNOWN);
    else join(holder, into);
  }

  /** Gives `use` each variable or property that an expression can name. */
  function eachHolder(node: Node, use: (holder: unknown) => void): void {
    if (node.type === 'MemberExpression') {
      const name = propertyName(node);
      if (name !== undefined) return watch(node.object, (owner) => use(fieldOf(owner, name)));
      watch(node.object, (owner) => put(OUTSIDE, owner));
    }
    const variable = tree.referenceAt(node)?.resolved;
    use(/^(Variable|Parameter)$/.test(`${variable?.defs[0]?.type}`) ? variable : OUTSIDE);
  }

  function parametersOf(it: FunctionNode & Node): unknown[] {
    const { set } = tree.scopeOf(it);
    return it.params.map((param) => ('name' in param ? set.get(param.name) : OUTSIDE));
  }

  function followCall(call: CallExpression, { site, maker }: Value, result: Value): void {
    calls.set(site, [...(calls.get(site) ?? []), call]);
    const target = isFunction(maker) ? maker : undefined;
    const isPlain = target && !tree.scopeOf(target).set.get('arguments')?.references.length;
    const parameters = target ? parametersOf(target) : [];
    call.arguments.forEach((argument, at) => {
      if (parameters[at]) join(argument, parameters[at]);
      if (!isPlain) join(argument, OUTSIDE);
    });
    if (!target) return put(call, result);
    const isReplaced = options.isReplaced?.(target);
    join(resultOf(target), isReplaced ? OUTSIDE : call);
    if (isReplaced) put(call, result);
  }

  function followAssign(call: CallExpression): void {
    const [target, ...sources] = call.arguments;
    join(target, call);
    for (const source of sources) {
      join(source, TESTED);
      watch(target, (it) => join(source, isObject(it) ? copiedInto(it) : OUTSIDE));
    }
  }

  function makeObject(node: ObjectExpression): void {
    const object = { maker: node };
    fields.set(object, new Map());
    for (const it of node.properties as Property[]) join(it, fieldOf(object, keyOf(it)));
    put(node, object);
  }

  /** Gives an expression the values that it can have. */
  function fill(node: Node): void {
    const named = isFunction(node) ? node : functionNamed(tree, node);
    if (named) put(node, { site: node, maker: named });
    else if (node.type === 'ObjectExpression') makeObject(node);
    else if (node.type === 'Identifier' || node.type === 'MemberExpression') {
      eachHolder(node, (holder) => read(holder, node));
    } else if (node.type === 'CallExpression') {
      const { callee } = node;
      const isAssign = callee.type === 'MemberExpression' && propertyName(callee) === 'assign';
      if (isAssign && globalName(tree, callee.object) === 'Object') return followAssign(node);
      const result = madeBy(node);
      watch(callee, (it) => followCall(node, it, result));
    } else if (!/^(Conditional|Logical|Sequence|Assignment)/.test(node.type))
      put(node, madeBy(node));
  }

  /** Sends an expression's value to where its parent puts it. */
  function send(node: Node, parent: Node): void {
    const to = (...keys: unknown[]): void => keys.forEach((key) => join(node, key));
    const use = 'operator' in parent ? parent.operator : parent.type;
    if (isChanged(tree, node)) {
      if (use === 'VariableDeclarator' || use === '=') return;
      if (parent.type === 'AssignmentExpression') put(parent, UNKNOWN);
      return eachHolder(node, (holder) => put(holder, UNKNOWN));
    }
    switch (parent.type) {
      case 'CallExpression':
      case 'ExpressionStatement':
        return;
      case 'MemberExpression':
        return parent.object === node ? undefined : to(OUTSIDE);
      case 'ConditionalExpression':
        return to(parent.test === node ? TESTED : parent);
      case 'LogicalExpression':
        if (parent.right === node) return to(parent);
        to(TESTED);
        // `&&` gives its left side only when that is neither a function nor an object.
        return parent.operator === '&&' ? put(parent, UNKNOWN) : to(parent);
      case 'SequenceExpression':
      case 'Property':
        return to(parent);
      case 'AssignmentExpression':
        if (parent.operator !== '=') return to(OUTSIDE);
        to(parent);
        return eachHolder(parent.left, to);
      case 'VariableDeclarator':
        return eachHolder(parent.id, to);
      case 'ReturnStatement':
        return to(resultOf(ownerOf(tree, parent) as FunctionNode));
    }
    to(TESTS.test(use) ? TESTED : COMPARES.test(use) ? COMPARED : OUTSIDE);
  }

  watch(OUTSIDE, (value) => {
    if (isFunction(value.maker)) {
      for (const parameter of parametersOf(value.maker)) put(parameter, UNKNOWN);
      join(resultOf(value.maker), OUTSIDE);
    } else if (isObject(value)) {
      join(copiedInto(value), OUTSIDE);
      for (const [name, field] of fields.get(value)!) expose(field, name);
    }
  });
  for (const node of tree.nodes) {
    const parent = tree.parentOf(node)!;
    const isKey = parent?.type === 'Property' && parent.value !== node;
    if (isKey || !(/(Expression|Literal)$/.test(node.type) || tree.referenceAt(node))) continue;
    fill(node);
    send(node, parent);
  }

  const examined = upstreamOf([OUTSIDE, TESTED, COMPARED], () => true);
  const otherwiseUsed = new Set([...valuesAt(OUTSIDE), ...valuesAt(COMPARED)].map((it) => it.site));
  const makersAt = (key: unknown): Value['maker'][] => [
    ...new Set([...valuesAt(key)].map(({ maker }) => maker)),
  ];
  return {
    onlyValueOf(expression) {
      const makers = makersAt(expression);
      return makers.length === 1 && !examined.has(expression) ? makers[0] : undefined;
    },
    callsFrom: (site) => (otherwiseUsed.has(site) ? undefined : (calls.get(site) ?? [])),
    calleesOf: (call) => makersAt(call.callee).filter(isFunction),
    callbacks: () => makersAt(OUTSIDE).filter(isFunction),
    propertiesFor: (reader) =>
      [...upstreamOf([reader ?? OUTSIDE], (key) => isField.has(key))].filter(
        (key): key is Property => (key as Node).type === 'Property',
      ),
  };
}
