"""Small tables to start from. They work together as they are."""

from epora_core.problems import Role

TEMPLATES: dict[Role, bytes] = {
    "supply": b"""location,site,resource,capacity,units_per_person
"Hennepin County, MN",Downtown clinic,Two-dose vaccine,600,2
"Hennepin County, MN",Downtown clinic,One-dose vaccine,100,1
"Ramsey County, MN",Fairgrounds,Two-dose vaccine,400,2
""",
    "demand": b"""location,group,demand
"Hennepin County, MN",Under 65,500
"Hennepin County, MN",65 and over,110
"Ramsey County, MN",Under 65,260
"Ramsey County, MN",65 and over,70
"Anoka County, MN",Under 65,200
"Anoka County, MN",65 and over,60
""",
    "targets": b"""group,target
Under 65,0.7
65 and over,0.3
""",
    "edges": b"""supply_location,demand_location
"Hennepin County, MN","Hennepin County, MN"
"Hennepin County, MN","Anoka County, MN"
"Ramsey County, MN","Ramsey County, MN"
"Ramsey County, MN","Anoka County, MN"
""",
    "served": b"""location,group,served
"Hennepin County, MN",Under 65,300
"Hennepin County, MN",65 and over,40
"Ramsey County, MN",Under 65,150
"Ramsey County, MN",65 and over,30
""",
    "places": b"""location,region,vulnerability
"Hennepin County, MN",West,0.45
"Ramsey County, MN",East,0.7
"Anoka County, MN",West,0.2
""",
    "traffic": b"""start,end,weight
2021-05-07 09:00,2021-05-07 12:00,2
2021-05-07 13:00,2021-05-07 17:00,1
""",
    "arrivals": b"""time,location,group
2021-05-07 09:00,"Hennepin County, MN",Under 65
2021-05-07 09:05,"Anoka County, MN",65 and over
2021-05-07 09:20,"Ramsey County, MN",Under 65
2021-05-07 10:45,"Hennepin County, MN",65 and over
""",
}
