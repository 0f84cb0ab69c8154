// The descriptors that protoc would make of a .proto file, for reflection. Those of protobufjs rename fields and map
// entries, and other tools refuse them. Only what our files use is covered, and a test compares the result with protoc's.
import { readFileSync } from 'node:fs';
import protobuf from 'protobufjs';
import descriptor from 'protobufjs/ext/descriptor/index.js';

/** The encoded FileDescriptorProto of the file at `path`, which is known to others as `name`. */
export function describeFile(name: string, path: string): Buffer {
  const { root, package: packageName = '' } = protobuf.parse(readFileSync(path, 'utf8'), { keepCase: true });
  const scope = root.resolveAll().lookup(packageName) as protobuf.Namespace;
  const options = Object.entries(scope.options ?? {}).map(([option, value]) => [camelCase(option), value]);
  const file = descriptor.FileDescriptorProto.fromObject({
    name,
    package: packageName,
    messageType: within(scope, protobuf.Type).map(describeMessage),
    enumType: within(scope, protobuf.Enum).map(describeEnum),
    service: within(scope, protobuf.Service).map(describeService),
    options: options.length > 0 ? Object.fromEntries(options) : undefined,
    syntax: 'proto3',
  });
  return Buffer.from(descriptor.FileDescriptorProto.encode(file).finish());
}

function within<T>(scope: protobuf.NamespaceBase, Kind: new (name: string) => T): T[] {
  return scope.nestedArray.filter((nested) => nested instanceof Kind) as T[];
}

function describeMessage(message: protobuf.Type): object {
  const fields: protobuf.FieldBase[] = message.fieldsArray;
  const maps = fields.filter((field) => field instanceof protobuf.MapField);
  return {
    name: message.name,
    field: fields.map((field) => ({
      ...describeField(field.name, field.id, field),
      ...(field.map && { type: 'TYPE_MESSAGE', typeName: `${message.fullName}.${entryNameOf(field)}` }),
      ...((field.map || field.repeated) && { label: 'LABEL_REPEATED' }),
      ...(field.partOf && { oneofIndex: message.oneofsArray.indexOf(field.partOf) }),
    })),
    nestedType: [...within(message, protobuf.Type).map(describeMessage), ...maps.map(describeEntry)],
    enumType: within(message, protobuf.Enum).map(describeEnum),
    oneofDecl: message.oneofsArray.map(({ name }) => ({ name })),
  };
}

function describeField(
  name: string,
  number: number,
  { type, resolvedType }: Pick<protobuf.FieldBase, 'type' | 'resolvedType'>,
): object {
  const kind = resolvedType ? (resolvedType instanceof protobuf.Enum ? 'enum' : 'message') : type;
  return {
    name,
    number,
    label: 'LABEL_OPTIONAL',
    type: `TYPE_${kind.toUpperCase()}`,
    typeName: resolvedType?.fullName,
    jsonName: camelCase(name),
  };
}

/** A map is a list of messages with a key and a value. */
function describeEntry(map: protobuf.MapField): object {
  return {
    name: entryNameOf(map),
    field: [describeField('key', 1, { type: map.keyType, resolvedType: null }), describeField('value', 2, map)],
    options: { mapEntry: true },
  };
}

function entryNameOf({ name }: protobuf.FieldBase): string {
  return camelCase(`_${name}_entry`);
}

function describeEnum({ name, values }: protobuf.Enum): object {
  return { name, value: Object.entries(values).map(([name, number]) => ({ name, number })) };
}

function describeService({ name, methodsArray }: protobuf.Service): object {
  const describeMethod = (method: protobuf.Method): object => ({
    name: method.name,
    inputType: method.resolvedRequestType?.fullName,
    outputType: method.resolvedResponseType?.fullName,
    clientStreaming: method.requestStream,
    serverStreaming: method.responseStream,
  });
  return { name, method: methodsArray.map(describeMethod) };
}

function camelCase(name: string): string {
  return name.replace(/_+(.?)/g, (_, letter: string) => letter.toUpperCase());
}
