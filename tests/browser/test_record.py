def test_an_audit_starts_on_its_own_page(analyst, tmp_path):
    served, targets = tmp_path / "served.csv", tmp_path / "targets.csv"
    served.write_text("county,race,served\n27003,White,75\n27003,Black,25\n27053,White,60\n27053,Black,40\n27053,,9\n")
    targets.write_text("group,target\nWhite,0.7\nBlack,0.6\n")
    analyst.visit("record").upload("served", served)
    analyst.page.locator(".st-key-card_targets input[type=file]").set_input_files(targets)
    analyst.sees("The Black group is 55 people short of its target")
    analyst.sees("add up to 130%")
    analyst.sees("No race is recorded for 9 people")
    analyst.sees("gap is widest in Hennepin County, MN")
