"""Small model files, as a generator would write them."""

import json


def entity(number, uid, name, *properties):
    """Each property is (name, type), or (name, type, further keys). Their UIDs follow the entity's."""
    listed = [{"id": f"1:{uid + 1}", "name": "id", "type": 6, "flags": 1}]
    for position, (field, code, *more) in enumerate(properties, start=2):
        listed.append({"id": f"{position}:{uid + position}", "name": field, "type": code, **dict(*more)})
    return {"id": f"{number}:{uid}", "lastPropertyId": listed[-1]["id"], "name": name, "properties": listed}


def model(*entities, **more):
    return json.dumps({"entities": entities, "lastEntityId": entities[-1]["id"], "modelVersion": 5, **more}, indent=2)
